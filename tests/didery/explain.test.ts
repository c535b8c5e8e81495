import { randomBytes } from "node:crypto";
import { expect, test } from "vitest";
import { Identity } from "../../suites/didery/identity.ts";
import suite from "../../suites/didery/index.ts";
import { inLayout, UNUSUAL } from "../../suites/didery/layouts.ts";
import { encodeSignature, keyPair } from "../../wire/didery/keys.ts";
import { misreadings } from "../../wire/didery/misreadings.ts";
import { serve } from "../support/cli.ts";

// Fixed keys, so that the signatures are sure to hold the letters on which the base64 alphabets differ.
let seed = 0;
const owner = new Identity(() => keyPair(Buffer.alloc(32, ++seed)));
// A body that every mistake changes.
const rotation = owner
  .rotation()
  .with({ changed: "2020-01-01T00:00:00+00:00", note: "é" })
  .but({ layout: inLayout(UNUSUAL) });

const explain = ({ method, path, headers, body }) =>
  suite.explain({ method, path, headers: { signature: headers.Signature }, body }, {});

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
