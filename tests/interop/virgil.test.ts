// Both directions against the vendor's own library: npm virgil-crypto 1.6.1, whose asm.js build is core 1.8.1.
import { createRequire } from "node:module";
import { expect, test } from "vitest";
import { openWithKey, openWithPassword, readEnvelope, seal, writeEnvelope } from "../../wire/virgil/envelope.ts";
import { readPrivateKey, readPublicKey } from "../../wire/virgil/key-files.ts";
import { generateKey, KEY_TYPES, privatePem, publicPem } from "../../wire/virgil/keys.ts";
import { sign, verifies } from "../../wire/virgil/signature.ts";
import { isValidationToken, makeValidationToken } from "../../wire/virgil/validation-token.ts";

const listeners = process.listeners("uncaughtException");
const virgil = createRequire(import.meta.url)("virgil-crypto/src/lib/virgil-emscripten.js");
for (const added of process.listeners("uncaughtException")) {
  if (!listeners.includes(added)) process.off("uncaughtException", added);
}

function toVendor(value) {
  const array = new virgil.VirgilByteArray();
  array.assign(new Uint8Array(Buffer.from(value)));
  return array;
}
const fromVendor = (array) => Buffer.from(array.data());

const vendor = {
  encrypt(plain, { id, publicKey, password }) {
    const cipher = new virgil.VirgilCipher();
    if (password) cipher.addPasswordRecipient(toVendor(password));
    else cipher.addKeyRecipient(toVendor(id), toVendor(publicKey));
    return fromVendor(cipher.encrypt(toVendor(plain), true));
  },
  decryptWithKey: (...values) => fromVendor(new virgil.VirgilCipher().decryptWithKey(...values.map(toVendor))),
  decryptWithPassword: (...values) =>
    fromVendor(new virgil.VirgilCipher().decryptWithPassword(...values.map(toVendor))),
  sign: (...values) => fromVendor(new virgil.VirgilSigner().sign(...values.map(toVendor))),
  verify: (...values) => new virgil.VirgilSigner().verify(...values.map(toVendor)),
  generate(type, password) {
    const pair = virgil.VirgilKeyPair.generate(virgil.VirgilKeyPair.Type[type], toVendor(password));
    return [pair.publicKey(), pair.privateKey()].map((key) => fromVendor(key).toString());
  },
};

const ID = "56df0271-d847-4f84-9392-1d010335d16b";
const PLAIN = Buffer.from('{"value":"zoë@example.test"}');

test.each(KEY_TYPES)("with a %s key of ours, each side opens and verifies what the other makes", (type) => {
  const key = generateKey(type);
  const [publicKey, privateKey] = [publicPem(key.publicKey), privatePem(key)];
  for (const format of [{}, { kdf: "kdf1" }, { kdf: "kdf1", cipher: "aes-256-cbc" }]) {
    const ours = writeEnvelope(seal(PLAIN, [{ id: ID, key: key.publicKey }], format));
    expect(vendor.decryptWithKey(ours, ID, privateKey, "")).toEqual(PLAIN);
  }
  expect(openWithKey(readEnvelope(vendor.encrypt(PLAIN, { id: ID, publicKey })), key, ID)).toEqual(PLAIN);

  expect(vendor.verify(PLAIN, sign(key, PLAIN), publicKey)).toBe(true);
  expect(vendor.verify("something else", sign(key, PLAIN), publicKey)).toBe(false);
  expect(verifies(key.publicKey, PLAIN, vendor.sign(PLAIN, privateKey, ""))).toBe(true);
});

test.each([
  ["Default", ""],
  ["Default", "a password"],
  ["EC_BP512R1", "clé"],
  ["EC_SECP256K1", "a password"],
])("the vendor's %s key under the password '%s' loads and signs", (type, password) => {
  const [publicKey, privateKey] = vendor.generate(type, password);
  const key = readPrivateKey(privateKey, "key", password);
  expect(key.publicKey.spki).toEqual(readPublicKey(publicKey, "key").spki);
  expect(vendor.verify(PLAIN, sign(key, PLAIN), publicKey)).toBe(true);
});

test.each(["a", "0123456789abcdef0123456789abcde", "clé"])(
  "each side opens the other's envelope for %s",
  (password) => {
    for (const format of [{}, { passwordScheme: "pkcs12" }, { passwordScheme: "pkcs12", cipher: "aes-256-cbc" }]) {
      expect(vendor.decryptWithPassword(writeEnvelope(seal(PLAIN, [{ password }], format)), password)).toEqual(PLAIN);
    }
    expect(openWithPassword(readEnvelope(vendor.encrypt(PLAIN, { password })), password)).toEqual(PLAIN);
  },
);

test("each side takes the other's validation token", () => {
  const key = generateKey("secp256r1");
  const identity = { type: "email", value: "zoë@example.test" };
  const vouched = ID + identity.type + identity.value;
  const [uuid, signature] = Buffer.from(makeValidationToken(identity, key, ID), "base64")
    .toString()
    .split(".");
  expect([uuid, vendor.verify(vouched, Buffer.from(signature, "base64"), publicPem(key.publicKey))]).toEqual([
    ID,
    true,
  ]);
  const theirs = Buffer.from(`${ID}.${vendor.sign(vouched, privatePem(key), "").toString("base64")}`);
  expect(isValidationToken(theirs.toString("base64"), identity, key.publicKey)).toBe(true);
});
