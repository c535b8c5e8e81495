// How the Signature header is read.
import { fc } from "../../../harness/index.ts";
import { formatSignatureHeader, type Tag } from "../../../wire/didery/signature-header.ts";
import { BAD_OR_UNAUTHORISED, type DideryClient, UNAUTHORISED } from "../client.ts";
import { type DideryCheck, type Operation, operations, revocation, WORKS } from "../operations.ts";
import type { Write } from "../write.ts";

const SCHEME_TAGS: Tag[] = [
  ["name", "EdDSA"],
  ["name", "Ed25519"],
  ["scheme", "EdDSA"],
  ["scheme", "Ed25519"],
];

const withTags = (write: Write, change: (tags: Tag[]) => Tag[]) =>
  write.but({ header: (tags) => formatSignatureHeader(change(tags)) });

function forgedTags(client: DideryClient, write: Write): Tag[] {
  const stranger = client.records.newKey();
  return write.but({ keys: Object.fromEntries(write.tags.map(([tag]) => [tag, stranger])) }).tags;
}

const missing = (operation: Operation): DideryCheck => ({
  id: `didery/signature/missing/${operation.id}`,
  requirement: "SIG-5",
  kind: "behaviour",
  title: `${operation.name} without the Signature header, or without a tag that it needs, is refused`,
  needs: operation.needs,
  async run(client) {
    const { valid } = await operation.prepare(client);
    const renaming = (tag: string) =>
      withTags(valid, (tags) => tags.map(([name, value]) => [name === tag ? "other" : name, value]));
    const dropping = (tag: string) => withTags(valid, (tags) => tags.filter(([name]) => name !== tag));
    await client.refuses(valid, BAD_OR_UNAUTHORISED, {
      "without a Signature header": valid.but({ header: () => undefined }),
      ...(operation !== revocation && { "with an empty Signature header": valid.but({ header: () => "" }) }),
      ...(valid.parts.keys.rotation
        ? { "without the signer tag": dropping("signer"), "without the rotation tag": dropping("rotation") }
        : { "without the signer tag": renaming("signer") }),
    });
  },
});

export const signatureHeaderChecks: DideryCheck[] = [
  ...operations.map(missing),
  {
    id: "didery/signature/repeated-tag/last-good",
    requirement: "SIG-3",
    kind: "behaviour",
    title: "A wrong signature is ignored when the right one follows under the same tag",
    needs: [WORKS.rotation],
    async run(client) {
      const owner = client.identity();
      for (const write of [owner.inception(), owner.rotation()]) {
        const repeated = withTags(write, (tags) => [...forgedTags(client, write), ...tags]);
        await client.accepts(repeated, `${write.parts.name} with wrong signatures before the right ones`);
      }
    },
  },
  {
    id: "didery/signature/repeated-tag/last-bad",
    requirement: "SIG-3",
    kind: "behaviour",
    title: "The right signature is ignored when a wrong one follows under the same tag",
    needs: ["didery/signature/wrong-key/inception", "didery/signature/wrong-key/rotation"],
    async run(client) {
      const owner = client.identity();
      for (const valid of [owner.inception(), owner.rotation()]) {
        const repeated = forgedTags(client, valid).map((forged) => [
          `with a wrong ${forged[0]} signature after the right one`,
          withTags(valid, (tags) => [...tags, forged]),
        ]);
        await client.refuses(valid, UNAUTHORISED, Object.fromEntries(repeated));
      }
    },
  },
  {
    id: "didery/signature/trailing-semicolon",
    requirement: "SIG-4",
    kind: "behaviour",
    title: "A header that ends in a semicolon is accepted",
    needs: [WORKS.rotation],
    async run(client) {
      const owner = client.identity();
      for (const write of [owner.inception(), owner.rotation()]) {
        const ended = write.but({ header: (tags) => `${formatSignatureHeader(tags)};` });
        await client.accepts(ended, `${write.parts.name} whose header ends in a semicolon`);
      }
    },
  },
  {
    id: "didery/signature/scheme-tag",
    requirement: "SIG-6",
    kind: "behaviour",
    title: "EdDSA and Ed25519 are accepted, under the tag scheme and under the tag name",
    needs: [WORKS.inception],
    async run(client) {
      for (const scheme of SCHEME_TAGS) {
        const tagged = withTags(client.identity().inception(), (tags) => [scheme, ...tags]);
        await client.accepts(tagged, `an inception with ${formatSignatureHeader([scheme])}`);
      }
    },
  },
  {
    id: "didery/signature/scheme-tag-is-no-bypass",
    requirement: "SIG-2",
    kind: "behaviour",
    title: "A wrong signature is refused whatever scheme the header names",
    needs: ["didery/signature/wrong-key/inception"],
    async run(client) {
      const valid = client.identity().inception();
      const forgedUnder = (scheme: string) =>
        withTags(valid, () => [["name", scheme], ["scheme", scheme], ...forgedTags(client, valid)]);
      await client.refuses(valid, BAD_OR_UNAUTHORISED, {
        "signed by a stranger under the scheme EdDSA": forgedUnder("EdDSA"),
        "signed by a stranger under the scheme none": forgedUnder("none"),
      });
    },
  },
  {
    id: "didery/signature/any-header-form",
    requirement: "SIG-4",
    kind: "property",
    title: "A rotation is accepted with its tags in any order, with or without a space after each semicolon",
    needs: ["didery/signature/trailing-semicolon", "didery/signature/scheme-tag"],
    run: (client, t) =>
      t.forAll(
        fc.record({
          order: fc.shuffledSubarray([0, 1, 2], { minLength: 3 }),
          scheme: fc.subarray(SCHEME_TAGS, { maxLength: 1 }),
          separator: fc.constantFrom("; ", ";"),
          end: fc.constantFrom("", ";"),
        }),
        async ({ order, scheme, separator, end }) => {
          const arranged = (tags: Tag[]) => order.flatMap((at) => [...tags, ...scheme].slice(at, at + 1));
          const header = (tags: Tag[]) => formatSignatureHeader(arranged(tags), separator) + end;
          await client.accepts((await client.incepted()).rotation().but({ header }));
        },
        {
          weight: 0.1,
          examples: [
            { order: [1, 0, 2], scheme: [], separator: ";", end: "" },
            { order: [0, 1, 2], scheme: SCHEME_TAGS.slice(0, 1), separator: "; ", end: "" },
          ],
        },
      ),
  },
];
