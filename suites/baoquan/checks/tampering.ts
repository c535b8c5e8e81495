// A signature holds for one verb, one path and one set of values.
import { fc } from "../../../harness/index.ts";
import { misreadings } from "../../../wire/baoquan/misreadings.ts";
import { SIGNED_PARTS } from "../../../wire/baoquan/signature.ts";
import { type Call, newId, placeOf } from "../call.ts";
import { signedAs, signedWith } from "../forgeries.ts";
import { type BaoquanCheck, UNVERIFIED, WORKS } from "../kit.ts";
import type { Payloads } from "../payloads.ts";

const OTHER_TEXTS = [
  "access-key-first",
  "fields-reordered",
  "joined-with-newlines",
  "path-without-api",
  "path-name-only",
];

const withText = (payloads: Payloads, payload: string, text: string) =>
  JSON.stringify(payloads.withText(JSON.parse(payload), text));

function withOtherCase(text: string, place: number): string {
  const at = place % text.length;
  const letter = text.charAt(at);
  return (
    text.slice(0, at) +
    (letter === letter.toLowerCase() ? letter.toUpperCase() : letter.toLowerCase()) +
    text.slice(at + 1)
  );
}

export const tamperingChecks: BaoquanCheck[] = [
  {
    id: "baoquan/tampering/any-letter",
    requirement: "B-SIG-6",
    kind: "property",
    title: "Every letter of request_id and of the payload's text is covered, and so is its case",
    impact: "forgery",
    explainedBy: UNVERIFIED,
    run: (client, t) =>
      t.forAll(
        fc.record({ text: fc.stringMatching(/^[a-zA-Z]{1,16}$/), place: fc.nat(15) }),
        ({ text, place }) => {
          const { payloads } = t.settings;
          const changed = withOtherCase(text, place);
          const altered: Record<string, Partial<Call>> = {
            "with one letter of its payload changed": {
              forge: ({ payload }) => ({ payload: withText(payloads, payload, changed) }),
            },
            "with one letter of its request_id changed": {
              forge: ({ request_id }) => ({ request_id: request_id.slice(0, 16) + changed }),
            },
          };
          const base = () => ({
            requestId: newId().slice(0, 16) + text,
            payload: JSON.stringify(payloads.fresh(text)),
          });
          return client.refuses(altered, { base });
        },
        { independent: true, weight: 0.25 },
      ),
  },
  {
    id: "baoquan/tampering/part-unsigned",
    requirement: "B-SIG-6",
    title: "A signature that leaves out one of the six values is refused",
    impact: "leniency",
    explainedBy: UNVERIFIED,
    run: (client) =>
      client.refuses(
        Object.fromEntries(SIGNED_PARTS.map((name) => [`signed without its ${name}`, signedAs({ [name]: "" })])),
      ),
  },
  {
    id: "baoquan/tampering/other-text",
    requirement: "B-SIG-6",
    title: "A signature over the same values joined in another way is refused",
    impact: "leniency",
    explainedBy: UNVERIFIED,
    run(client, t) {
      // A path that the settings have already cut short may be the very one that a misreading gives.
      const applies = (id: string) => OTHER_TEXTS.includes(id) && !(t.settings.signedPath && id.startsWith("path"));
      const slips = misreadings.filter(({ id }) => applies(id));
      return client.refuses(
        Object.fromEntries(slips.map((slip) => [`signed with the mistake ${slip.id}`, signedWith(slip)])),
      );
    },
  },
  {
    id: "baoquan/tampering/signed-for-elsewhere",
    requirement: "B-SIG-6",
    title: "A signature made for another verb, API, version or time is refused",
    impact: "forgery",
    flaw: "path-uncovered",
    explainedBy: UNVERIFIED,
    run(client, t) {
      const { apiName, apiVersion } = t.settings;
      const others = ["attestations", "factoids", "attestation"].filter((name) => name !== apiName);
      const paths = [
        ...others.map((name) => client.pathOf(name)),
        `/api/${apiVersion === "v1" ? "v2" : "v1"}/${apiName}`,
      ]
        .map((path) => placeOf(t.url, t.settings, path).path)
        .filter((path) => path !== placeOf(t.url, t.settings).path);
      return client.refuses({
        ...Object.fromEntries(paths.map((path) => [`signed for ${path}`, signedAs({ path })])),
        "signed for the next second": {
          forge: ({ tonce }) => ({ tonce: String(Number(tonce) - 1) }),
          flaw: "values-uncovered",
        },
        // No client signs for these verbs, so a stranger cannot come by such a signature.
        "signed for GET": { ...signedAs({ verb: "GET" }), impact: "leniency", flaw: "verb-uncovered" },
        "signed for PUT": { ...signedAs({ verb: "PUT" }), impact: "leniency", flaw: "verb-uncovered" },
      });
    },
  },
  {
    id: WORKS.reuse,
    requirement: "B-SIG-6",
    title: "The signature of an accepted request is refused on any other",
    impact: "forgery",
    explainedBy: [...UNVERIFIED, WORKS.afterAcceptance, WORKS.repetition],
    async run(client, t) {
      const { fields } = await client.given("a valid request");
      // A payload without a unique_id would otherwise be the accepted one again.
      const payload = JSON.stringify(t.settings.payloads.fresh("forged"));
      const tonce = String(Number(fields.tonce) + 1);
      await client.refuses({
        "that copies an accepted one but for its payload": { forge: () => ({ ...fields, payload }) },
        "that copies an accepted one but for its tonce": { forge: () => ({ ...fields, tonce }) },
        "that copies an accepted one but for its request_id": { forge: () => ({ ...fields, request_id: newId() }) },
        "that copies only the signature of an accepted one": { forge: () => ({ signature: fields.signature }) },
      });
    },
  },
  {
    id: "baoquan/tampering/field-removed",
    requirement: "B-SIG-6",
    title: "A request that lost one of its fields after signing is refused",
    impact: "forgery",
    explainedBy: [WORKS.anyVerifying],
    last: true,
    run: (client) =>
      client.refuses({
        "that lost its request_id": { forge: () => ({ request_id: undefined }) },
        "that lost its tonce": { forge: () => ({ tonce: undefined }) },
        "that lost its payload": { forge: () => ({ payload: undefined }) },
        "that lost its access_key": { forge: () => ({ access_key: undefined }), flaw: "no-account" },
      }),
  },
];
