import { createHash, generateKeyPairSync, privateEncrypt } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import forge from "node-forge";
import sshpk from "sshpk";
import { describe, expect, test } from "vitest";
import { UsageError } from "../../harness/index.ts";
import { resolveMaterial } from "../../harness/settings/material.ts";
import { keyToStore } from "../../suites/virgil/fresh.ts";
import { agreementWithLeadingZero } from "../../suites/virgil/rare-values.ts";
import { prepare } from "../../suites/virgil/settings.ts";
import { openWithKey, openWithPassword, readEnvelope, seal, writeEnvelope } from "../../wire/virgil/envelope.ts";
import { tried, VirgilError } from "../../wire/virgil/error.ts";
import { readPrivateKey, readPublicKey } from "../../wire/virgil/key-files.ts";
import { readEcies, writeEcies } from "../../wire/virgil/key-wrap.ts";
import {
  generateKey,
  privateKeyOf,
  privatePem,
  publicKeyOfSpki,
  publicPem,
  sharedSecret,
} from "../../wire/virgil/keys.ts";
import { readSignature, sign, verifies, writeSignature } from "../../wire/virgil/signature.ts";
import { isValidationToken, makeValidationToken } from "../../wire/virgil/validation-token.ts";
import { ROOT, scratch } from "../support/cli.ts";
import { bytes, known, privateKey, publicKey } from "./recordings.ts";

const HELLO = Buffer.from("hello");

describe("what the vendor's library made", () => {
  test.each(known.keyRecipient)("the envelope $id opens, and is written back the same", (vector) => {
    const envelope = readEnvelope(bytes(vector.ciphertextBase64));
    const plain = bytes(vector.plaintextBase64);
    expect(openWithKey(envelope, privateKey(vector.key), vector.recipientId)).toEqual(plain);
    if (vector.alsoPassword) expect(openWithPassword(envelope, vector.alsoPassword)).toEqual(plain);
    expect(writeEnvelope(envelope)).toEqual(bytes(vector.ciphertextBase64));
    const [{ encryptedKey }] = envelope.keyRecipients;
    if (vector.derived.kdf) expect(writeEcies(readEcies(encryptedKey))).toEqual(encryptedKey);
  });

  test.each(known.passwordRecipient)("the envelope $id opens, and is written back the same", (vector) => {
    const envelope = readEnvelope(bytes(vector.ciphertextBase64));
    expect(openWithPassword(envelope, vector.password)).toEqual(bytes(vector.plaintextBase64));
    expect(writeEnvelope(envelope)).toEqual(bytes(vector.ciphertextBase64));
  });

  test.each(known.signatures)("the signature $id verifies", ({ key, hash, messageBase64, signatureBase64 }) => {
    const [message, signature] = [bytes(messageBase64), bytes(signatureBase64)];
    expect(verifies(publicKey(key), message, signature)).toBe(true);
    const ours = sign(privateKey(key), message, hash);
    expect(verifies(publicKey(key), message, ours)).toBe(true);
    // OpenSSL's ECDSA nonces are random. The other schemes leave no choice.
    if (publicKey(key).family !== "ec") expect(ours).toEqual(signature);
  });

  test.each(known.validationTokens)("the token for $value is valid for that identity alone", (vector) => {
    const key = publicKey(vector.key);
    expect(isValidationToken(vector.token, vector, key)).toBe(true);
    expect(isValidationToken(vector.token, { ...vector, value: "mallory" }, key)).toBe(false);
    expect(isValidationToken(vector.token, { ...vector, type: "other" }, key)).toBe(false);
    const ours = makeValidationToken(vector, privateKey(vector.key), bytes(vector.token).toString().slice(0, 36));
    if (key.family === "curve25519") expect(ours).toBe(vector.token);
  });

  test.each(known.rejected)("$id is refused", ({ operation, key, ...vector }) => {
    if (operation === "verify") {
      return expect(verifies(publicKey(key), bytes(vector.messageBase64), bytes(vector.signatureBase64))).toBe(false);
    }
    const envelope = readEnvelope(bytes(vector.ciphertextBase64));
    expect(() =>
      key ? openWithKey(envelope, privateKey(key), vector.recipientId) : openWithPassword(envelope, vector.password),
    ).toThrow(VirgilError);
  });
});

const SPEC = join(ROOT, "../shared/protocols/virgil/spec.md");

test.skipIf(!existsSync(SPEC))("the specification's sample ciphertext and token parse", () => {
  const spec = readFileSync(SPEC, "utf8");
  const { keyRecipients, cipher, payload } = readEnvelope(bytes(/^MIIB\S+/m.exec(spec)[0]));
  const ecies = readEcies(keyRecipients[0].encryptedKey);
  expect([cipher.name, payload.length, ecies.kdf]).toEqual(["aes-256-cbc", 160, "kdf1"]);
  expect(publicKeyOfSpki(ecies.ephemeral).type).toBe("brainpoolP512r1");
  expect(readSignature(bytes(/"validation_token": "([^"]+)"/.exec(spec)[1])).hash).toBe("sha384");
});

test("RSA signatures without a DigestInfo, and Ed25519 signatures, verify", () => {
  const rsa = privateKey("rsa2048");
  const bare = privateEncrypt(rsa.object, createHash("sha384").update(HELLO).digest());
  const ed25519 = privateKeyOf(generateKeyPairSync("ed25519").privateKey);
  for (const [key, signature] of [
    [rsa.publicKey, writeSignature({ hash: "sha384", bare })],
    [ed25519.publicKey, sign(ed25519, HELLO)],
  ]) {
    expect([HELLO, Buffer.from("other")].map((message) => verifies(key, message, signature))).toEqual([true, false]);
  }
});

test.each(["brainpoolP512r1", "secp256r1", "secp521r1", "secp224r1", "curve25519"])(
  "the secret with a leading zero on %s is the one that its recipient derives",
  (type) => {
    const own = generateKey(type);
    const { ephemeral, secret } = agreementWithLeadingZero(own.publicKey);
    expect([secret[0], secret]).toEqual([0, sharedSecret(own, publicKeyOfSpki(ephemeral.spki))]);
  },
);

test("a kept secret serves only its own pair of keys", () => {
  const [own, other] = [generateKey("secp256r1"), generateKey("secp256r1")];
  const [first, second] = [1, 2].map(() => seal(HELLO, [{ id: "id", key: own.publicKey }]));
  expect([first, first, second, first].map((each) => openWithKey(each, own))).toEqual(Array(4).fill(HELLO));
  expect(() => openWithKey(first, other)).toThrow(VirgilError);
});

describe("keys", () => {
  test("a throwaway key is a whole one, and new each time", () => {
    const [first, second] = [keyToStore(), keyToStore()].map((each) => readPrivateKey(each, "key").publicKey);
    expect(first.type).toBe("secp256r1");
    expect(first.spki).not.toEqual(second.spki);
  });

  test.each(Object.keys(known.keys))(
    "%s loads as PEM (with remarks too), DER, bare base64 and base64 of PEM",
    (name) => {
      const { privateKeyPem, publicKeyPem, privateKeyPassword } = known.keys[name];
      const formsOf = (pem) => {
        const bare = pem.replace(/-----.*-----|\s/g, "");
        const remarked = `0 is the card's number\n${pem}Keep it safe\n`;
        return [
          pem,
          pem.replaceAll("\n", "\r\n"),
          remarked,
          bare,
          `data:;base64,${bare}`,
          Buffer.from(pem).toString("base64"),
        ];
      };
      const loaded = [
        ...formsOf(privateKeyPem).map((form) => readPrivateKey(form, "key", privateKeyPassword).publicKey),
        ...formsOf(publicKeyPem).map((form) => readPublicKey(form, "key")),
        readPublicKey(privatePem(privateKey(name)), "key"),
      ];
      expect(new Set(loaded.map(publicPem))).toEqual(new Set([publicKeyPem]));
    },
  );

  test("settings take a key as PKCS#12, JWK or OpenSSH, and name a file that holds none", () => {
    const { privateKey: key } = generateKeyPairSync("rsa", { modulusLength: 2048 });
    const pem = key.export({ type: "pkcs1", format: "pem" });
    const store = forge.pkcs12.toPkcs12Asn1(forge.pki.privateKeyFromPem(pem), null, "secret");
    const folder = scratch({
      "key.p12": Buffer.from(forge.asn1.toDer(store).getBytes(), "latin1"),
      "key.jwk": JSON.stringify(key.export({ format: "jwk" })),
      id_rsa: sshpk.parsePrivateKey(pem).toString("openssh"),
      "notes.txt": "no key",
    });
    const load = (name) => {
      const material = resolveMaterial(name, folder);
      const cards = [{ id: "id", privateKey: material, privateKeyPassword: "secret" }];
      return prepare({ cards, applicationKey: material, applicationKeyPassword: "secret" });
    };
    for (const { cards, applicationKey } of ["key.p12", "key.jwk", "id_rsa"].map(load))
      expect([cards[0].key, applicationKey].map(privatePem)).toEqual([pem, pem]);
    expect(() => load("notes.txt")).toThrow("applicationKey holds no private key that can be read");
  });

  test.each([
    [known.keys.bp512Locked.privateKeyPem, undefined, "key is encrypted, and no passphrase is set"],
    [known.keys.bp512LockedOld.privateKeyPem, "wrong", "key is encrypted, and the passphrase is wrong"],
    [known.keys.p256.privateKeyPem.replace("MHgCAQEEIQCY", "MHgCAQEEIX+Y"), undefined, "damaged"],
    [known.keys.p256.privateKeyPem.replace("MHgCAQEEIQCYpW", "MHgCAQEEIQCYpX"), undefined, "damaged"],
    [known.keys.c25519.publicKeyPem, undefined, "key holds a certificate or a public key"],
    [generateKeyPairSync("ed448").privateKey.export({ type: "pkcs8", format: "pem" }), undefined, "key cannot be used"],
  ])("a key that cannot be used is named (%#)", (material, password, message) => {
    expect(() => readPrivateKey(material, "key", password)).toThrow(UsageError);
    expect(() => readPrivateKey(material, "key", password)).toThrow(message);
  });
});

describe("limits", () => {
  const problemWith = (passwordScheme, change) => {
    const envelope = seal(HELLO, [{ password: "secret" }], { passwordScheme });
    change(envelope, envelope.passwordRecipients[0]);
    return tried(() => readEnvelope(writeEnvelope(envelope))).problem;
  };
  const keyRecipient = () => seal(HELLO, [{ id: "id", key: publicKey("p256") }]).keyRecipients[0];

  test.each([
    ["pbes2", { iterations: 1_000_000 }, undefined],
    ["pbes2", { iterations: 1_000_001 }, "limit"],
    ["pkcs12", { iterations: 100_001 }, "limit"],
    ["pbes2", { iterations: 0 }, "malformed"],
    ["pbes2", { salt: Buffer.alloc(1025) }, "limit"],
  ])("%s parameters are bounded before any work is done (%#)", (name, parameters, problem) => {
    expect(problemWith(name, (_, { scheme }) => Object.assign(scheme, parameters))).toBe(problem);
  });

  test("recipients and the header's length are bounded", () => {
    const changes = [
      (envelope, own) => envelope.passwordRecipients.push(own, own, own, own),
      (envelope) => envelope.keyRecipients.push(...Array(16).fill(keyRecipient())),
      (envelope) => envelope.keyRecipients.push({ ...keyRecipient(), id: Buffer.alloc(32 * 1024) }),
    ];
    expect(changes.map((change) => problemWith("pbes2", change))).toEqual(["limit", "limit", "limit"]);
  });

  test("PKCS#12 takes 31 bytes of password, not 31 characters", () => {
    expect(tried(() => seal(HELLO, [{ password: "é".repeat(16) }], { passwordScheme: "pkcs12" })).problem).toBe(
      "limit",
    );
  });
});
