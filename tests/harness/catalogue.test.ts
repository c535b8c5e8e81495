// A small store of notes, described once, with one bug at a time.
import { constants, createHash, createHmac, generateKeyPairSync, publicDecrypt, verify } from "node:crypto";
import { expect, test } from "vitest";
import {
  catalogue,
  expectEqual,
  hmacSigner,
  keySigner,
  parseJson,
  tokenSigner,
  tokenText,
} from "../../harness/index.ts";
import { runAgainstReference, selftest } from "../../harness/selftest/selftest.ts";
import { idsWith, linesWith } from "../support/results.ts";

const pairs = {
  ed25519: generateKeyPairSync("ed25519"),
  ecdsa: generateKeyPairSync("ec", { namedCurve: "P-256" }),
  rsa: generateKeyPairSync("rsa", { modulusLength: 2048 }),
};
const mac = (bytes, secret = "secret") => createHmac("sha256", secret).update(bytes).digest();
const verifies = (algorithm, bytes, signature) =>
  algorithm === "hmac"
    ? mac(bytes).equals(signature)
    : verify(algorithm === "ed25519" ? null : "sha256", bytes, pairs[algorithm].publicKey, signature);

function suiteFor(algorithm, more = {}) {
  let notes = 0;
  const operation = (id, method, declared) => ({
    id,
    name: `a ${id}`,
    valid: (note) => ({
      method,
      path: `/${note.id}`,
      body: JSON.stringify({ id: note.id, action: id, version: note.version + 1 }),
    }),
    ...declared,
  });
  const forgeries = catalogue({
    suite: "notes",
    requirements: { signature: "SIG", value: "VAL" },
    subject: (_, t) => ({ t, id: `note${notes++}x`, version: 0 }),
    signers: () => ({
      main: algorithm === "hmac" ? hmacSigner("sha256", "secret") : keySigner(pairs[algorithm].privateKey),
    }),
    signed: ({ body = "" }) => body,
    encoding: "hex",
    covers: ["body.version"],
    values: ["body", "body.version"],
    operations: [
      operation("creation", "POST"),
      operation("change", "PUT", { after: "creation", supersedes: true }),
      operation("removal", "DELETE", { after: "creation", ends: true }),
    ],
    async send(next, note) {
      const { parts, signatures } = next();
      const reply = await note.t.http({
        ...parts,
        headers: signatures.main === undefined ? {} : { sig: signatures.main },
      });
      if (reply.ok) note.version = reply.json;
      return reply;
    },
    unchanged: async ({ t, id, version }) =>
      expectEqual((await t.http({ method: "GET", path: `/${id}` })).json, version, "the version"),
    ...more,
  });
  const requirements = ["SIG", "VAL"].map((id) => ({ id, level: "MUST", section: "All", rule: "A rule." }));
  return { name: "notes", title: "Notes", requirements, checks: [], forgeries, client: () => ({}) };
}

const ACTIONS = { POST: "creation", PUT: "change", DELETE: "removal" };

const referenceFor = (algorithm, faults) => ({
  faults: faults.map((fault) => ({ breaks: "SIG", summary: "A bug", ...fault })),
  operationOf: ({ method }) => ACTIONS[method],
  rules: {
    decode: (text) => (/^([0-9a-f]{2})+$/.test(text) ? Buffer.from(text, "hex") : undefined),
    verifies: (bytes, signature) => signature !== undefined && verifies(algorithm, bytes, signature),
    skips: () => false,
    isWellFormed: (fields) => Number.isInteger(fields?.version),
    isForRoute: ({ action }, method) => action === ACTIONS[method],
    isNewer: (version, stored) => version > stored,
    storesEarly: false,
  },
  async start({ rules, listen }) {
    const versions = new Map();
    const { url } = await listen(({ method, path, headers: { sig }, body }) => {
      const [fields, stored] = [parseJson(body), versions.get(path) ?? 0];
      if (method === "GET") return { status: 200, body: String(stored) };
      if (!rules.isWellFormed(fields) || !rules.isForRoute(fields, method)) return { status: 400 };
      if (rules.storesEarly) versions.set(path, fields.version);
      if (!rules.skips(sig) && !rules.verifies(body, rules.decode(sig))) return { status: 401 };
      if (method === "PUT" && !rules.isNewer(fields.version, stored)) return { status: 409 };
      if (method === "POST" && stored > 0) return { status: 409 };
      versions.set(path, stored + 1);
      return { status: 200, body: String(stored + 1) };
    });
    return { url };
  },
});

const runWith = (algorithm, rules, options = {}, operation = undefined) =>
  runAgainstReference(
    suiteFor(algorithm),
    referenceFor(algorithm, [{ id: "bug", rules }]),
    { fault: "bug", operation },
    options,
  );
const alsoTaking = (takes) => (sound) => ({
  verifies: (bytes, signature) =>
    sound.verifies(bytes, signature) || (signature !== undefined && takes(signature, bytes)),
});

test.each(["hmac", "ed25519", "ecdsa", "rsa"])(
  "a sound %s server passes dozens of checks, extras included",
  async (algorithm) => {
    const result = await runWith(algorithm, undefined, { runs: 200 });
    expect(linesWith(result, "fail", "warn", "blocked", "error")).toEqual([]);
    expect(idsWith(result, "pass").length).toBeGreaterThan(48);
  },
);

test.each([
  ["hmac", "signature/missing", () => ({ skips: (sig) => sig === undefined })],
  ["hmac", "signature/missing", () => ({ skips: (sig) => !sig })],
  ["hmac", "signature/empty", () => ({ skips: (sig) => sig === "" })],
  ["hmac", "signature/stranger", () => ({ skips: () => true })],
  ["hmac", "signature/empty-key", alsoTaking((sig, bytes) => sig.equals(mac(bytes, "")))],
  ["hmac", "signature/flipped", alsoTaking((sig, bytes) => sig.subarray(0, 31).equals(mac(bytes).subarray(0, 31)))],
  ["hmac", "signature/zero", alsoTaking((sig) => !sig.some(Boolean))],
  ["hmac", "signature/truncated", alsoTaking((sig, bytes) => sig.equals(mac(bytes).subarray(0, sig.length)))],
  ["hmac", "signature/extended", alsoTaking((sig, bytes) => sig.subarray(0, 32).equals(mac(bytes)))],
  ["hmac", "signature/undecodable", (sound) => ({ skips: (sig) => sig !== undefined && !sound.decode(sig) })],
  ["hmac", "signature/algorithm", alsoTaking((sig, bytes) => sig.equals(createHash("sha256").update(bytes).digest()))],
  [
    "ed25519",
    "signature/algorithm",
    alsoTaking((sig, bytes) => verifies("ed25519", Buffer.concat([sig.subarray(64), bytes]), sig.subarray(0, 64))),
  ],
  ["ecdsa", "signature/algorithm", alsoTaking((sig) => sig.toString("hex") === "3006020100020100")],
  [
    "rsa",
    "signature/algorithm",
    alsoTaking((sig, bytes) => sig.subarray(-32).equals(createHash("sha256").update(bytes).digest())),
  ],
  [
    "hmac",
    "changed/body.version",
    alsoTaking((sig, bytes) =>
      sig.equals(mac(`${bytes}`.replace(/\d+\}/, (end) => `${Number.parseInt(end, 10) + 1}}`))),
    ),
  ],
  ["hmac", "replayed", () => ({ isForRoute: () => true })],
  [
    "hmac",
    "mistyped/body.version",
    () => ({ isWellFormed: (fields) => fields?.version === null || Number.isInteger(fields?.version) }),
  ],
])("a bug of a %s server on one operation is one cause, led by %s", async (algorithm, kind, rules) => {
  const { causes } = await runWith(algorithm, rules, {}, "removal");
  expect(causes.map(({ checks }) => checks[0])).toEqual([`notes/removal/${kind}`]);
});

test("an RSA verifier that stops reading at the digest is found", async () => {
  const key = { key: pairs.rsa.publicKey, padding: constants.RSA_PKCS1_PADDING };
  const holdsDigest = (signature, bytes) => {
    try {
      return publicDecrypt(key, signature).includes(createHash("sha256").update(bytes).digest());
    } catch {
      return false;
    }
  };
  const { causes } = await runWith("rsa", alsoTaking(holdsDigest));
  expect(causes).toMatchObject([{ impact: "leniency", title: expect.stringContaining("more bytes after it") }]);
});

test("a superseded message that is taken again is a forgery", async () => {
  const { causes } = await runWith("hmac", () => ({ isNewer: () => true }));
  expect(causes).toMatchObject([{ impact: "forgery", title: expect.stringContaining("a change that is superseded") }]);
});

test("a refused request that takes effect is found", async () => {
  const { causes } = await runWith("hmac", () => ({ storesEarly: true }));
  expect(causes[0]).toMatchObject({ impact: "forgery", title: expect.stringContaining("took effect") });
});

test("a server that refuses everything passes nothing", async () => {
  expect(idsWith(await runWith("hmac", () => ({ verifies: () => false })), "pass", "fail", "error")).toEqual([]);
});

test("a larger --runs takes more of the rest, and one seed takes the same", async () => {
  const labels = async (options) =>
    (await runWith("hmac", undefined, { only: ["creation/signature/flipped"], ...options })).checks
      .flatMap(({ exchanges }) => exchanges)
      .flatMap(({ role, label }) => (role === "altered" ? label : []));
  expect([await labels({ runs: 1 }), await labels({}), await labels({ runs: 60 })].map(({ length }) => length)).toEqual(
    [2, 3, 5],
  );
  expect(await labels({ seed: 5 })).toEqual(await labels({ seed: 5 }));
});

test("a kind that an operation is left out of is listed, with its reason if it has one", () => {
  const { leftOut } = suiteFor("hmac", { covers: [], except: { zero: "A reason." } }).forgeries;
  expect(leftOut.filter(({ operation }) => operation === "change")).toEqual([
    { operation: "change", kind: "zero", reason: "A reason." },
    { operation: "change", kind: "changed", reason: undefined },
  ]);
  expect(() => suiteFor("hmac", { except: { zeros: "A typo." } })).toThrow('did you mean "zero"');
});

test("the self-test plants a fault on each operation alone, and names the one that no check covers", async () => {
  const suite = suiteFor("hmac");
  suite.forgeries.checks.find(({ id }) => id === "notes/change/signature/zero").run = async () => {};
  const zero = { id: "zero", eachOperation: true, rules: alsoTaking((sig) => !sig.some(Boolean)) };
  const lines = [];
  for await (const line of selftest(suite, referenceFor("hmac", [zero]), {}))
    if (line.subject === "operation") lines.push(line);
  expect(lines.map(({ id, ok }) => `${id}: ${ok}`)).toEqual([
    "zero on creation: true",
    "zero on change: false",
    "zero on removal: true",
  ]);
});

test.each(["c0ffee00".repeat(4), "YWJjZGVmZ2hpamtsbW5vcA==", "s%3A~:abc.def-ghi_jkl"])(
  "every forgery of the token %s can be sent in a cookie, and decodes to other bytes",
  async (token) => {
    const sent = [];
    const { checks } = catalogue({
      suite: "notes",
      requirements: { signature: "SIG" },
      subject: (_, t) => t,
      noun: "cookie",
      operations: [{ id: "read", name: "a read", valid: () => ({}) }],
      signers: () => ({ cookie: tokenSigner(() => token) }),
      signed: () => "",
      encoding: tokenText,
      except: { extended: "It begins with the token." },
      async send(next) {
        sent.push(next().signatures.cookie ?? "");
        return sent.at(-1) === token;
      },
      accepted: Boolean,
      refused() {},
    });
    const result = await runAgainstReference({ ...suiteFor("hmac"), forgeries: { checks } }, referenceFor("hmac", []));
    expect(linesWith(result, "fail", "warn", "blocked", "error")).toEqual([]);
    expect(checks.map(({ title }) => title)).toContain("A read without a cookie is refused");
    const forged = sent.filter((each) => each !== token);
    expect(forged).toHaveLength(11);
    expect(forged.filter((each) => /[^!-:<-~]/.test(each))).toEqual([]);
    expect(forged.map((each) => Buffer.from(each, "base64"))).not.toContainEqual(Buffer.from(token, "base64"));
  },
);
