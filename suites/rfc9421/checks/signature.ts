// What every verifier must refuse in a signature, its key and its algorithm: sections 3.2, 3.3 and 4.
import { createPublicKey, createSecretKey } from "node:crypto";
import { type InnerList, serializeInnerList } from "structured-headers";
import { skip } from "../../../harness/index.ts";
import { SPECIFIED } from "../../../wire/rfc9421/dialect.ts";
import { misreadings } from "../../../wire/rfc9421/misreadings.ts";
import { statedDraft } from "../candidates.ts";
import { type Client, unknownKeyId } from "../client.ts";
import type { Policy } from "../discovery.ts";
import { type Draft, sentAs, withDialect, withParameters } from "../draft.ts";
import { check } from "./check.ts";

const JOSE_NAMES = {
  ed25519: "EdDSA",
  "ecdsa-p256-sha256": "ES256",
  "ecdsa-p384-sha384": "ES384",
  "rsa-v1_5-sha256": "RS256",
  "rsa-pss-sha512": "PS512",
  "hmac-sha256": "HS256",
};

/** Components that cannot hold a key. */
const KEYLESS = /^(@|content-|(date|digest|host|idempotency-key)$)/;

/** With Signature-Input changed after signing. */
const withInput = (draft: Draft, change: (input: InnerList) => InnerList): Draft => ({
  ...draft,
  entries: (own, { input }) => [{ ...own, input: serializeInnerList(change(input)) }],
});

/** Holds that the server takes no signature made with a mistake against this requirement, be it beside the right one or in its place. */
async function refusesMistakes(client: Client, { draft, mistake }: Policy, requirement: string): Promise<unknown> {
  if (mistake?.breaks === requirement)
    return client.accepts("a valid request", { ...draft, dialect: SPECIFIED }, [mistake]);
  const mistakes = client.mistakesFor(
    draft,
    misreadings.filter(({ breaks }) => breaks === requirement),
  );
  if (mistakes.length === 0) skip(`the rule is not about ${draft.algorithm}`);
  const altered = mistakes.map(({ slip, change }) => [`a request whose signer ${slip}`, withDialect(draft, change)]);
  return client.refuses(draft, Object.fromEntries(altered));
}

export const signatureChecks = [
  check(
    "request/accepted",
    {
      requirement: "H-REQ-1",
      impact: "rejection",
      title: "A request that is signed as the RFC and the settings say is accepted",
    },
    (client, { draft, mistake }) => {
      const { method, body, label, algorithm, key, hash, scheme } = draft;
      const stated = statedDraft(client.t, {
        method,
        body,
        label,
        algorithm,
        key,
        hash,
        scheme,
        components: [],
        parameters: [],
        dialect: SPECIFIED,
      });
      const valid = stated && !draft.isChallenged ? stated : { ...draft, dialect: SPECIFIED };
      return client.accepts("a valid request", valid, mistake ? [mistake] : client.mistakesFor(valid));
    },
  ),
  check(
    "input/changed",
    {
      requirement: "H-SIG-3",
      impact: "forgery",
      title: "A request whose Signature-Input was changed after signing is refused",
    },
    (client, { draft }) => {
      const setting = (name: string, change: (old: unknown) => string | number) =>
        withInput(draft, ([components, all]) => [components, new Map([...all, [name, change(all.get(name))]])]);
      const has = (name: string) => draft.parameters.includes(name);
      return client.refuses(draft, {
        ...(has("created") && {
          "a request whose created was changed after signing": setting("created", (old) => Number(old) + 1),
        }),
        ...(has("expires") && {
          "a request whose expires was put off after signing": setting("expires", (old) => Number(old) + 30),
        }),
        ...(has("nonce") && {
          "a request whose nonce was changed after signing": setting("nonce", () => client.moment().nonce),
        }),
        "a request with a component added to its list after signing": withInput(draft, ([components, all]) => [
          [...components, ["user-agent", new Map()]],
          all,
        ]),
      });
    },
  ),
  check(
    "input/rearranged",
    {
      requirement: "H-SIG-3",
      impact: "leniency",
      explainedBy: ["rfc9421/input/changed"],
      title: "A request whose Signature-Input was reordered or extended after signing is refused",
    },
    (client, { draft }) =>
      client.refuses(draft, {
        "a request with an unknown parameter added after signing": withInput(draft, ([components, all]) => [
          components,
          new Map([...all, ["extra", "1"]]),
        ]),
        ...(draft.parameters.filter((name) => name !== "keyid").length > 1 && {
          "a request whose parameters were reordered after signing": withInput(draft, ([components, all]) => [
            components,
            new Map([...all].reverse()),
          ]),
        }),
        ...(client.covered(draft).length > 1 && {
          "a request whose components were reordered after signing": withInput(draft, ([components, all]) => [
            components.toReversed(),
            all,
          ]),
        }),
      }),
  ),
  check(
    "base/ending",
    {
      requirement: "H-SIG-4",
      impact: "leniency",
      title: "The base ends with the @signature-params line, strictly serialised",
    },
    (client, policy) => refusesMistakes(client, policy, "H-SIG-4"),
  ),
  check(
    "key/unknown",
    { requirement: "H-KEY-1", impact: "leniency", title: "A signature that names an unknown key is refused" },
    async (client, { draft, least, requiredParameters }) => {
      const unknown = withParameters(draft, { keyid: unknownKeyId() });
      // Some profiles carry the key in a covered field of their own, and keyid then identifies nothing.
      const mayCarryKey = least.components.some((name) => !KEYLESS.test(name));
      if (mayCarryKey && !requiredParameters.includes("keyid") && (await client.takes(unknown))) {
        client.found("keyid", "ignored");
        skip("the server finds the key without keyid");
      }
      await client.refuses(draft, { "a request signed by the known key under an unknown keyid": unknown });
    },
  ),
  check(
    "algorithm/mismatch",
    { requirement: "H-ALG-1", impact: "leniency", title: "An alg that does not suit the key is refused" },
    (client, { draft }) => {
      const alg = draft.algorithm === "ed25519" ? "ecdsa-p256-sha256" : "ed25519";
      return client.refuses(draft, {
        [`a request signed with ${draft.algorithm} that says alg="${alg}"`]: withParameters(draft, { alg }),
      });
    },
  ),
  check(
    "algorithm/unregistered",
    {
      requirement: "H-ALG-2",
      impact: "leniency",
      explainedBy: ["H-ALG-1"],
      title: "An alg outside the registry is refused",
    },
    (client, { draft }) => {
      const altered = [JOSE_NAMES[draft.algorithm], "none"].map((alg) => [
        `a request that says alg="${alg}"`,
        withParameters(draft, { alg }),
      ]);
      return client.refuses(draft, Object.fromEntries(altered));
    },
  ),
  check(
    "algorithm/confusion",
    { requirement: "H-ALG-3", impact: "forgery", title: "A signature that needs only the public key is refused" },
    (client, { draft }) => {
      const none = sentAs(withParameters(draft, { alg: "none" }), () => ({ signature: "::" }));
      const publicKey = draft.key.type === "private" ? createPublicKey(draft.key) : undefined;
      const [pem, der] = [
        publicKey?.export({ type: "spki", format: "pem" }).toString(),
        publicKey?.export({ type: "spki", format: "der" }),
      ];
      const forms = {
        PEM: pem,
        "PEM without the last line feed": pem?.trim(),
        DER: der,
        "raw bytes": draft.algorithm === "ed25519" && der?.subarray(-32),
      };
      const altered = Object.entries(forms).flatMap(([form, secret]) =>
        secret
          ? [
              [
                `a request with an HMAC whose secret is the public key as ${form}`,
                withParameters(
                  { ...draft, algorithm: "hmac-sha256", key: createSecretKey(Buffer.from(secret)) },
                  { alg: "hmac-sha256" },
                ),
              ],
            ]
          : [],
      );
      return client.refuses(draft, {
        ...Object.fromEntries(altered),
        'a request with alg="none" and an empty signature': none,
      });
    },
  ),
  check(
    "algorithm/ecdsa-form",
    { requirement: "H-ALG-4", impact: "leniency", title: "An ECDSA signature is r and s, and not DER" },
    (client, policy) => refusesMistakes(client, policy, "H-ALG-4"),
  ),
  check(
    "algorithm/input",
    { requirement: "H-ALG-5", impact: "leniency", title: "The algorithm signs the base itself, and not a hash of it" },
    (client, policy) => refusesMistakes(client, policy, "H-ALG-5"),
  ),
  check(
    "algorithm/pss-salt",
    { requirement: "H-ALG-6", impact: "leniency", title: "An RSA-PSS signature whose salt is not 64 bytes is refused" },
    (client, { draft }) => {
      if (draft.algorithm !== "rsa-pss-sha512") skip(`the rule is not about ${draft.algorithm}`);
      return client.refuses(draft, { "an RSA-PSS signature with a salt of 96 bytes": { ...draft, saltLength: 96 } });
    },
  ),
];
