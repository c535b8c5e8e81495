// The three signed APIs, from which the harness derives forged and malformed requests.
import { constants, type KeyObject } from "node:crypto";
import {
  type Case,
  type Context,
  catalogue,
  type Declaration,
  dig,
  expectStatus,
  keySigner,
  type Signer,
  skip,
} from "../../harness/index.ts";
import { vendorApis } from "./attestations.ts";
import { type Caller, callerOf, MAIN } from "./caller.ts";
import type { Answer, BaoquanClient } from "./client.ts";
import { UNVERIFIED, WORKS } from "./kit.ts";
import type { Settings } from "./settings.ts";

const AS_TEXT = "Java and PHP read a number as text, and it would name a record that the run did not make.";
const text = (path: string) => ({ path, free: true });
const FIELDS = [text("request_id"), text("access_key"), "tonce", { path: "payload", json: true } as const];

export const forgeries = catalogue<BaoquanClient, Settings, Caller, Answer>({
  suite: "baoquan",
  requirements: {
    signature: "B-SIG-5",
    stranger: "B-KEY-1",
    algorithm: "B-SIG-2",
    changed: "B-SIG-6",
    value: "B-ERR-2",
  },
  subject: callerOf,
  signers: ({ key }) => ({ signature: signerOf(key) }),
  signed: (parts, caller) => caller.bytesOf(parts),
  encoding: "base64",
  route: ["path"],
  covers: [
    { path: "verb", change: () => "PUT" },
    "request_id",
    "access_key",
    { path: "tonce", change: (tonce) => Number(tonce) + 1 },
    { path: "payload", change: (payload, caller) => caller.changed(JSON.parse(String(payload))) },
    { path: "payload.extra_member", change: () => true },
  ],
  except: {
    "empty-key": "An RSA key cannot be empty.",
    ...Object.fromEntries(["unique_id", "template_id", "ano"].map((name) => [`mistyped/payload.${name}`, AS_TEXT])),
  },
  operations: [
    {
      id: MAIN,
      name: "a request",
      valid: (caller) => caller.partsOf(MAIN),
      values: [
        ...FIELDS,
        text("payload.unique_id"),
        text("payload.template_id"),
        "payload.identities",
        "payload.factoids",
      ],
    },
    {
      id: "factoids",
      name: "an addition of factoids",
      valid: (caller) => caller.partsOf("factoids"),
      values: [...FIELDS, text("payload.ano"), "payload.factoids"],
    },
    {
      id: "attestation",
      name: "a read",
      valid: (caller) => caller.partsOf("attestation"),
      values: [...FIELDS, text("payload.ano")],
    },
  ],
  send: (next, caller, api) => caller.send(next, api),
  accepted: ({ accepted }) => accepted,
  // Only the vendor's table of statuses says how to refuse.
  refused: ({ reply }, what, hostile) => checkOf(hostile).id.includes("/status/") && expectStatus(reply, 400, what),
  check: checkOf,
});

function signerOf(key: KeyObject): Signer {
  const own = keySigner(key);
  const hashes = ["sha1", "md5", "sha384", "sha512"].map((hash) => [hash.toUpperCase(), { hash }] as const);
  const others = [...hashes, ["PSS", { padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: 32 }] as const];
  const special: Signer["special"] = (bytes) => [
    // Blocks that only the key's holder can make belong to algorithm/padding.
    ...(own.special?.(bytes) ?? []).filter(({ impact }) => !impact),
    ...others.map(([name, options]) => ({
      how: `made with ${name}`,
      signature: keySigner(key, options).sign(bytes),
      impact: "leniency" as const,
    })),
  ];
  return { ...own, special };
}

/** Each API has checks of its own, since a server need not serve all three. */
function checkOf({ operation, kind, path }: Case): Declaration<BaoquanClient, Settings> & { id: string } {
  const here = (id: string) => (operation === MAIN ? id : id.replace("/", `/verified/${operation}/`));
  const unverified = operation === MAIN ? [WORKS.anyVerifying] : [WORKS.anyVerifying, `unverified-${operation}`];
  const named = (id: string, flaw: string, explainers: string[] = [], requirement?: string) => ({
    id: here(id),
    flaw,
    // The catalogue blames all on a stranger's signature being taken, but with RSA a swallowed padding error does that alone.
    explainedOnlyBy: [...unverified, ...explainers],
    needs: [WORKS.signing],
    ...(requirement && { requirement }),
    before: id.includes("/status/") ? needVendorApis : undefined,
  });
  const [flipped, covering] = [here(WORKS.verifying), here(WORKS.covering)];
  // A signature such as zero is the same each time, so the later APIs get it as a second try.
  const retried = operation === MAIN ? [] : [WORKS.repetition];

  if (kind === "replayed") {
    const explainers = [...UNVERIFIED, "unverified-factoids", "unverified-attestation", WORKS.reuse, WORKS.repetition];
    const title = "A recorded request to one API is refused by the other two";
    return { ...named("", "path-uncovered", explainers, "B-SIG-6"), id: "baoquan/replay/elsewhere", title };
  }
  if (kind === "flipped") return named(WORKS.verifying, "flipped");
  if (kind === "missing" || kind === "empty") return named(WORKS.presence, "signature-optional");
  if (kind === "stranger") return named(WORKS.ownKey, "any-key", [flipped]);
  if (kind === "algorithm") return named("baoquan/algorithm/others", "algorithm", [flipped, covering, ...retried]);
  if (path === undefined) return named(WORKS.wellFormed, "malformed-signature", [flipped, ...retried]);
  if (path === "access_key") return named("baoquan/key/altered", "no-account", ["odd-access-key"], "B-KEY-2");
  // The request does what its signer asked for, and no more.
  if (path === "verb") return { ...named(WORKS.verb, "verb-ignored", [covering], "B-SIG-8"), impact: "leniency" };
  if (kind === "changed") return named(WORKS.covering, "values-uncovered");
  if (path === "tonce")
    return named("baoquan/tonce/unreadable", "no-time", ["tonce/outside", "tampering/field-removed"], "B-TIME-1");
  if (!path.includes(".")) return named("baoquan/status/bad-field", "bad-field", ["status/bad-payload"]);
  if (kind === "absent") return named("baoquan/status/missing-member", "missing-member");
  return named("baoquan/status/mistyped-member", "mistyped-member", ["missing-member"]);
}

/** Only the vendor's own APIs say what a payload holds. */
async function needVendorApis(client: BaoquanClient, t: Context<Settings>, cases: readonly Case[]) {
  await vendorApis(client, t);
  for (const { operation, path = "" } of cases) {
    const [, member] = path.split(".");
    if (operation === MAIN && member && dig(t.settings.payloads.fresh(), member) === undefined)
      skip(`the setting "payload" has no ${member}`);
  }
}
