// How the Signature header is read.
import { fc } from "../../../harness/index.ts";
import { formatSignatureHeader, type Tag } from "../../../wire/didery/signature-header.ts";
import type { DideryClient } from "../client.ts";
import * as on from "../operations.ts";
import { type DideryCheck, type Operation, WORKS } from "../operations.ts";
import { BAD_OR_UNAUTHORISED, UNAUTHORISED } from "../refusals.ts";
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

/** The header is read on each of a store's three routes. A record's whole life visits them in the fewest requests. */
interface Life {
  suffix: string;
  routes: Operation[];
  input?: DideryCheck["input"];
  /** The update is stored, so the deletion is signed by the right key. */
  updates: string;
  deletes: string;
  writes(client: DideryClient): Promise<Write[]>;
}

const lives: Life[] = [
  {
    suffix: "",
    routes: [on.inception, on.rotation, on.deletion],
    updates: WORKS.rotation,
    deletes: WORKS.deletionAfterRotation,
    async writes(client) {
      const owner = client.identity();
      return [owner.inception(), owner.rotation(), await client.deletion(owner, 1)];
    },
  },
  {
    suffix: "/revocation",
    routes: [on.revocation],
    input: "null-key",
    updates: WORKS.revocation,
    deletes: WORKS.revocation,
    writes: async (client) => [(await client.incepted()).revocation()],
  },
  {
    suffix: "/blob",
    routes: [on.blobAddition, on.blobUpdate, on.blobDeletion],
    updates: WORKS.blobUpdate,
    deletes: WORKS.blobDeletion,
    async writes(client) {
      const owner = client.identity();
      return [owner.blobAddition(), owner.blobUpdate(), owner.blobDeletion()];
    },
  },
];

function checksOf(life: Life): DideryCheck[] {
  const verifies = life.routes.map(on.wrongKeyOn);
  const check = (name: string, { title, ...rest }: Omit<DideryCheck, "id">): DideryCheck => ({
    id: `didery/signature/${name}${life.suffix}`,
    title: `On a ${life.suffix.slice(1) || "history"}, ${title}`,
    // One parser that serves both stores has one fault.
    flaw: name,
    needs: rest.impact === "rejection" ? [life.updates, life.deletes] : [life.updates],
    input: life.input,
    ...rest,
  });
  return [
    check("no-tag", {
      requirement: "SIG-5",
      title: "a header that is empty, or has its signatures under other tags, is refused",
      impact: "forgery",
      explainedBy: [...verifies, "missing", "empty"],
      input: "undecodable",
      async run(client) {
        for (const valid of await life.writes(client)) {
          await client.refuses(valid, BAD_OR_UNAUTHORISED, {
            "with an empty Signature header": valid.but({ header: () => "" }),
            "without the signer tag": withTags(valid, (tags) =>
              tags.map(([name, value]) => [name === "signer" ? "other" : name, value]),
            ),
            ...(valid.parts.method === "POST" && {
              "whose Signature header is a bare word": valid.but({ header: () => "signer" }),
            }),
          });
        }
      },
    }),
    check("repeated-tag/last-good", {
      requirement: "SIG-3",
      title: "a wrong signature is ignored when the right one follows under the same tag",
      impact: "rejection",
      async run(client) {
        for (const write of await life.writes(client)) {
          const repeated = withTags(write, (tags) => [...forgedTags(client, write), ...tags]);
          await client.accepts(repeated, `${write.parts.name} with wrong signatures before the right ones`);
        }
      },
    }),
    check("repeated-tag/last-bad", {
      requirement: "SIG-3",
      title: "the right signature is ignored when a wrong or an empty one follows under the same tag",
      impact: "leniency",
      explainedBy: [...verifies, "empty", `didery/signature/repeated-tag/last-good${life.suffix}`],
      async run(client) {
        for (const valid of await life.writes(client)) {
          const followedBy = (tag: Tag) => withTags(valid, (tags) => [...tags, tag]);
          const repeated = forgedTags(client, valid).flatMap(([tag, forged]) => [
            [`with a wrong ${tag} signature after the right one`, followedBy([tag, forged])],
            [
              `with an empty ${tag} tag after the right one`,
              followedBy([tag, ""]).but({ refusal: BAD_OR_UNAUTHORISED }),
            ],
          ]);
          await client.refuses(valid, UNAUTHORISED, Object.fromEntries(repeated));
        }
      },
    }),
    check("trailing-semicolon", {
      requirement: "SIG-4",
      title: "a header that ends in a semicolon is accepted",
      impact: "rejection",
      async run(client) {
        for (const write of await life.writes(client)) {
          const ended = write.but({ header: (tags) => `${formatSignatureHeader(tags)};` });
          await client.accepts(ended, `${write.parts.name} whose header ends in a semicolon`);
        }
      },
    }),
    check("scheme-tag", {
      requirement: "SIG-6",
      title: "EdDSA and Ed25519 are accepted, under the tag scheme and under the tag name",
      impact: "rejection",
      async run(client) {
        // Two lives show each route both tags and both values, and the store all four pairs.
        for (const tag of ["name", "scheme"]) {
          for (const write of await life.writes(client)) {
            const scheme: Tag = [tag, (tag === "name") === (write.parts.method !== "PUT") ? "EdDSA" : "Ed25519"];
            const tagged = withTags(write, (tags) => [scheme, ...tags]);
            await client.accepts(tagged, `${write.parts.name} with ${formatSignatureHeader([scheme])}`);
          }
        }
      },
    }),
    check("scheme-tag-is-no-bypass", {
      requirement: "SIG-2",
      title: "a wrong signature is refused whatever scheme the header names",
      impact: "forgery",
      explainedBy: verifies,
      async run(client) {
        for (const valid of await life.writes(client)) {
          const forgedUnder = (scheme: string) =>
            withTags(valid, () => [["name", scheme], ["scheme", scheme], ...forgedTags(client, valid)]);
          await client.refuses(valid, BAD_OR_UNAUTHORISED, {
            "signed by a stranger under the scheme EdDSA": forgedUnder("EdDSA"),
            "signed by a stranger under the scheme none": forgedUnder("none"),
          });
        }
      },
    }),
  ];
}

export const signatureHeaderChecks: DideryCheck[] = [
  ...lives.flatMap(checksOf),
  {
    id: "didery/signature/any-header-form",
    requirement: "SIG-4",
    kind: "property",
    title: "A rotation is accepted with its tags in any order, with or without a space after each semicolon",
    impact: "rejection",
    explainedBy: ["trailing-semicolon", "scheme-tag"],
    needs: [WORKS.rotation],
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
          await client.accepts(
            (await client.incepted()).rotation().but({ header }),
            "a rotation with its tags rearranged",
          );
        },
        {
          independent: true,
          weight: 0.1,
          examples: [
            { order: [1, 0, 2], scheme: [], separator: ";", end: "" },
            { order: [0, 1, 2], scheme: SCHEME_TAGS.slice(0, 1), separator: "; ", end: "" },
          ],
        },
      ),
  },
];
