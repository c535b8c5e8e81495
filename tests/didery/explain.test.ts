import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runSuite } from "../../library/index.ts";
import { Identity } from "../../suites/didery/identity.ts";
import suite from "../../suites/didery/index.ts";
import { inLayout, UNUSUAL } from "../../suites/didery/layouts.ts";
import { encodeSignature, keyPair } from "../../wire/didery/keys.ts";
import { misreadings } from "../../wire/didery/misreadings.ts";
import { cli, ROOT, serve } from "../support/cli.ts";
import { checkIn } from "../support/results.ts";
import { reference } from "../support/servers.ts";

// Fixed keys, so that the signatures are sure to hold the letters on which the base64 alphabets differ.
let seed = 0;
const owner = new Identity(() => keyPair(Buffer.alloc(32, ++seed)));
// A body that every mistake changes.
const rotation = owner
  .rotation()
  .with({ changed: "2020-01-01T00:00:00+00:00", note: "é" })
  .but({ layout: inLayout(UNUSUAL) });

const explain = ({ method, path, headers, body }, key = undefined) =>
  suite.explain({ method, path, headers: { signature: headers.Signature }, body }, { key });

test.each(misreadings)("a request made with the mistake $id is diagnosed", (slip) => {
  expect(explain(rotation.request(slip))).toMatchObject({ valid: false, misreading: { id: slip.id } });
});

test("a wrong key or random bytes get no diagnosis", () => {
  for (const slip of [undefined, ...misreadings]) {
    const forged = [
      rotation.signedBy({ signer: keyPair() }),
      rotation.withSignature("signer", () => encodeSignature(randomBytes(64))),
    ];
    for (const write of forged)
      expect(explain(write.request(slip))).toMatchObject({ valid: false, misreading: undefined });
  }
});

test.each([
  ["", "has no body"],
  ["{}", "names no key"],
])("an inception with the body %j is said to be one that %s", (body, message) => {
  expect(() => explain({ ...owner.inception().request(), body: Buffer.from(body) })).toThrow(message);
});

test("serve logs the rule and the mistake, and keeps the mistake out of its answer", async () => {
  const { url, printed } = await serve("didery");
  const request = owner.inception().request(misreadings.find(({ id }) => id === "base64-unpadded"));
  const answer = await fetch(url + request.path, request);
  expect(await answer.json()).toEqual({
    title: "Authorization Error",
    description: "The signer signature does not verify.",
  });
  expect((await printed(/refused POST \/history: (.*)\n/))[1]).toMatch(/^SIG-2: .*base64-unpadded/);
});

const compact = owner.inception().with({ note: "é" }).body.toString();
const escaped = compact.replace("é", "\\u00e9");
const indented = JSON.stringify(JSON.parse(compact), null, 2);
const crlf = indented.replaceAll("\n", "\r\n");
const sending = (signed, sent) =>
  explain(
    owner
      .inception()
      .but({ layout: () => sent, signedInstead: Buffer.from(signed) })
      .request(),
  );

test.each([
  ["escapes-resolved", compact, escaped],
  ["escapes-added", escaped, compact],
  ["escapes-added", compact.replace("é", "\\u00E9"), compact],
  ["line-end-dropped", compact, `${compact}\n`],
  ["line-end-dropped", crlf, `${crlf}\r\n`],
  ["line-end-added", `${compact}\n`, compact],
  ["line-end-added", `${compact}\r\n`, compact],
  ["line-ends-lf", indented, crlf],
  ["line-ends-crlf", crlf, indented],
  ["body-not-utf-8", compact, Buffer.from(compact, "latin1")],
  ["body-not-utf-8", compact, Buffer.from(`\ufeff${compact}`, "utf16le")],
])("a body that differs only by %s is told so (%#)", (id, signed, sent) => {
  expect(sending(signed, sent)).toMatchObject({ valid: false, misreading: { id }, signedInstead: Buffer.from(signed) });
});

test.each(["{id:1}", "[]"])("the body %s is not valid, though it is what was signed", (body) => {
  expect(sending(body, body)).toMatchObject({ valid: false, misreading: { id: "body-not-json" } });
});

test.each([
  ["attached-signature.http", /signature and the message joined/],
  ["cp1252.http", /Windows-1252.*The signature is over/],
  ["gzip.http", /compress/],
])("the cause in %s is named", async (name, cause) => {
  const { code, stdout } = await cli(["explain", "didery", join(ROOT, "tests/didery/cases", name)]);
  expect([code, stdout]).toEqual([1, expect.stringMatching(cause)]);
});

test("a history deletion is undecided until its current key is given", () => {
  const [current, retired] = [1, 0].map((at) => owner.deletion(at).request());
  for (const request of [current, retired]) expect(explain(request)).toMatchObject({ valid: false, undecided: true });
  expect([current, retired].map((request) => explain(request, owner.key(1).publicKey).valid)).toEqual([true, false]);
});

test("a key that the DID does not hold makes nothing valid", () => {
  const stranger = new Identity(keyPair);
  for (const write of [stranger.inception(), stranger.rotation(), stranger.blobAddition()]) {
    const explained = explain(write.with({ id: owner.did }).request(), stranger.key(0).publicKey);
    expect(explained).toMatchObject({ valid: false, misreading: { id: "key-not-in-did" } });
  }
});

test("only writes to the two stores are signed", () => {
  const heads = ["POST /api/history", "DELETE /blob/did", "OPTIONS /history", "GET /blob", "POST /login"];
  const signed = heads.map((head) => head.split(" ")).filter(([method, path]) => suite.signs({ method, path }));
  expect(signed.map(([method]) => method)).toEqual(["POST", "DELETE"]);
});

test("what serve records is explained with no flags", async () => {
  const { url, cwd, printed } = await serve("didery", "--record", "seen");
  for (const write of [owner.inception(), owner.rotation(), owner.deletion(0), owner.deletion(1)])
    await fetch(url + write.request().path, write.request());
  await printed(/refused DELETE.*accepted DELETE/s);
  const codes = [];
  for (const number of [2, 3, 4])
    codes.push((await cli(["explain", "didery", `seen/000${number}.http`], { cwd })).code);
  expect(codes).toEqual([0, 1, 0]);
});

test("a finding's two byte strings differ only in the mistake", async () => {
  const { url } = await reference("didery", { fault: "body-trimmed" });
  const id = "didery/signature/layout/inception";
  const { specBytes, serverBytes } = checkIn(await runSuite("didery", { url, only: [id] }), id).finding;
  expect(serverBytes).not.toEqual(specBytes);
  expect(serverBytes.text).toBe(specBytes.text.trim());
});
