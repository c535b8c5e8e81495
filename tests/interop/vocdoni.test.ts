import { computeAddress, hashMessage, verifyMessage, Wallet } from "ethers";
import fc from "fast-check";
import { expect, test } from "vitest";
import { loadAccount, loadAddress } from "../../wire/vocdoni/keys.ts";
import { digestOf, signerOf, signText } from "../../wire/vocdoni/signing.ts";
import { stringify } from "../../wire/vocdoni/stringify.ts";
import { fuzzing } from "../support/fuzz.ts";
import { reference } from "../support/servers.ts";

const privateKey = fc.bigInt({ min: 1n, max: 2n ** 255n }).map((value) => `0x${value.toString(16).padStart(64, "0")}`);
const text = fc.oneof(
  fc.jsonValue({ stringUnit: "binary" }).map(stringify),
  fc.string({ unit: "binary", size: "large" }),
);

test("ethers and wire verify each other's signatures, and make the same ones", () => {
  fc.assert(
    fc.property(privateKey, text, (key, message) => {
      const [wallet, account, bytes] = [new Wallet(key), loadAccount(key, "key"), Buffer.from(message)];
      const [theirs, ours] = [wallet.signMessageSync(message), signText(bytes, account)];
      expect(`0x${digestOf(bytes).toString("hex")}`).toBe(hashMessage(message));
      expect(verifyMessage(message, ours)).toBe(account.address);
      expect(signerOf(bytes, theirs)).toBe(wallet.address);
      expect(signerOf(Buffer.from(`${message} `), theirs)).not.toBe(wallet.address);
      expect(ours).toBe(theirs);
      const { compressedPublicKey } = wallet.signingKey;
      expect(loadAddress(compressedPublicKey, "key")).toBe(computeAddress(compressedPublicKey));
    }),
    fuzzing,
  );
});

test("a call signed by ethers is accepted, and ethers verifies the answer", async () => {
  const wallet = Wallet.createRandom();
  const { url, target } = await reference("vocdoni", { config: { whitelist: [wallet.address] } });
  const request = {
    content: "aGk=",
    method: "addFile",
    name: "però 🙂",
    timestamp: Math.floor(Date.now() / 1000),
    type: "ipfs",
  };
  const body = JSON.stringify({ id: "é", request, signature: await wallet.signMessage(JSON.stringify(request)) });
  const { response, signature } = await (await fetch(url, { method: "POST", body })).json();
  expect(response.ok).toBe(true);
  expect(verifyMessage(JSON.stringify(response), signature)).toBe(target.settings.serverAddress);
});
