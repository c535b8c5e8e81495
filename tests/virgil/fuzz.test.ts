import fc from "fast-check";
import { expect, test } from "vitest";
import { UsageError } from "../../harness/index.ts";
import { configSchema } from "../../reference-impl/virgil/config.ts";
import { answerAsNeighbour } from "../../reference-impl/virgil/neighbours.ts";
import { Refusal } from "../../reference-impl/virgil/refusal.ts";
import { rules } from "../../reference-impl/virgil/rules.ts";
import { answer } from "../../reference-impl/virgil/service.ts";
import { newGuest, newWorld } from "../../reference-impl/virgil/world.ts";
import { toBase64 } from "../../wire/virgil/base64.ts";
import { openWithKey, openWithPassword, readEnvelope, seal, writeEnvelope } from "../../wire/virgil/envelope.ts";
import { tried, VirgilError } from "../../wire/virgil/error.ts";
import { publicKeyFromJson, readPrivateKey } from "../../wire/virgil/key-files.ts";
import { masked, PATHS } from "../../wire/virgil/messages.ts";
import { readSignature, verifies } from "../../wire/virgil/signature.ts";
import { isValidationToken } from "../../wire/virgil/validation-token.ts";
import { damaged, fuzzing } from "../support/fuzz.ts";
import { bytes, known, privateKey, publicKey } from "./recordings.ts";

/** Bytes changed in place keep every length right, and so get past the outer layers of DER. */
const overwritten = (sample) =>
  fc.array(fc.tuple(fc.nat(sample.length - 1), fc.nat(255)), { minLength: 1, maxLength: 3 }).map((edits) => {
    const copy = Buffer.from(sample);
    for (const [at, byte] of edits) copy[at] = byte;
    return copy;
  });
const spoiled = (sample) => fc.oneof(overwritten(sample), damaged(sample));
const derOf = (pem) => bytes(pem.replace(/-----.*-----/g, ""));
const named = (list, ...ids) => list.filter(({ id }) => ids.includes(id));

test.each(named(known.keyRecipient, "p256", "c25519", "rsa2048").concat(named(known.passwordRecipient, "pbes2-v2")))(
  "a damaged $id envelope gives its plaintext or a typed error",
  ({ key, recipientId, password, ciphertextBase64, plaintextBase64 }) => {
    const own = key && privateKey(key);
    fc.assert(
      fc.property(spoiled(bytes(ciphertextBase64)), (input) => {
        const open = (envelope) =>
          own ? openWithKey(envelope, own, recipientId) : openWithPassword(envelope, password);
        const outcome = tried(() => open(readEnvelope(input)));
        if (!(outcome instanceof VirgilError)) expect(outcome).toEqual(bytes(plaintextBase64));
      }),
      fuzzing,
    );
  },
);

test("any plaintext comes back, in every format", () => {
  const format = fc.record({
    kdf: fc.constantFrom("kdf1", "kdf2"),
    cipher: fc.constantFrom("aes-256-gcm", "aes-256-cbc"),
  });
  const keys = fc.constantFrom(...["p256", "c25519"].map(privateKey));
  fc.assert(
    fc.property(fc.uint8Array(), fc.string(), keys, format, (plain, id, key, options) => {
      const sealed = writeEnvelope(seal(Buffer.from(plain), [{ id, key: key.publicKey }], options));
      expect(openWithKey(readEnvelope(sealed), key, id)).toEqual(Buffer.from(plain));
    }),
    fuzzing,
  );
});

test.each(named(known.signatures, "p256", "c25519", "rsa2048"))(
  "a damaged $id signature verifies nothing else",
  (vector) => {
    const key = publicKey(vector.key);
    fc.assert(
      fc.property(spoiled(bytes(vector.signatureBase64)), (input) => {
        expect(verifies(key, Buffer.from("another message"), input)).toBe(false);
        if (verifies(key, bytes(vector.messageBase64), input)) expect(readSignature(input).hash).toBe("sha384");
      }),
      fuzzing,
    );
  },
);

test.each(["p256", "c25519"])("a damaged %s key loads or is refused with a typed error", (name) => {
  const { publicKeyPem, privateKeyPem } = known.keys[name];
  fc.assert(
    fc.property(spoiled(derOf(publicKeyPem)), spoiled(derOf(privateKeyPem)), (spki, sec1) => {
      const key = tried(() => publicKeyFromJson(toBase64(spki)));
      if (!(key instanceof VirgilError))
        expect(verifies(key, spki, bytes(known.signatures[0].signatureBase64))).toBe(false);
      try {
        readPrivateKey(toBase64(sec1), "key");
      } catch (error) {
        expect(error).toBeInstanceOf(UsageError);
      }
    }),
    fuzzing,
  );
});

test("a damaged validation token vouches for no one else", () => {
  const { token, key, type } = known.validationTokens[1];
  const application = publicKey(key);
  fc.assert(
    fc.property(spoiled(bytes(token)), (input) => {
      expect(isValidationToken(toBase64(input), { type, value: "mallory" }, application)).toBe(false);
    }),
    fuzzing,
  );
});

test("masking hides any password, and nothing else", () => {
  fc.assert(
    fc.property(fc.string({ minLength: 1, unit: "binary" }), fc.string(), fc.nat(2), (password, value, indent) => {
      const text = JSON.stringify({ value, response_password: password }, null, indent);
      expect(JSON.parse(masked(text))).toEqual({ value, response_password: "[redacted]" });
    }),
    fuzzing,
  );
});

test("the reference answers or refuses any fields at any endpoint, and never throws", async () => {
  const defaults = Object.entries(configSchema.properties).map(([name, schema]) => [name, schema.default]);
  const limits = { serviceKeyType: "secp256r1", maxOpenVerifications: 1e9 };
  const guest = newGuest();
  const world = newWorld({ ...Object.fromEntries(defaults), ...limits }, guest);
  const names = [
    "virgil_card_id",
    "private_key",
    "response_password",
    "identity",
    "type",
    "value",
    "validation_token",
    "public_key",
    "action_id",
    "token",
    "__proto__",
  ];
  const members = (value) => fc.dictionary(fc.constantFrom(...names), value);
  const leaf = fc.oneof(fc.jsonValue({ maxDepth: 1 }), fc.constantFrom(guest.cards[0].id, "AAAA", "email"));
  const neighbours = ["/v3/virgil-card", "/v3/virgil-card/actions/search", "/v1/verify", "/v1/confirm", "/v1/validate"];
  const paths = fc.constantFrom(...Object.values(PATHS).map((path) => `/v3${path}`), ...neighbours);
  await fc.assert(
    fc.asyncProperty(
      paths,
      members(fc.oneof(leaf, members(leaf))),
      fc.uuid(),
      fc.base64String(),
      async (path, fields, id, signature) => {
        const plain = Buffer.from(JSON.stringify(fields));
        const service = { id: world.service.id, key: world.service.key.publicKey };
        const body = neighbours.includes(path) ? plain : Buffer.from(toBase64(writeEnvelope(seal(plain, [service]))));
        const headers = {
          "x-virgil-access-token": world.config.accessTokens[0],
          "x-virgil-request-id": id,
          "x-virgil-request-sign": signature,
        };
        const request = { method: "POST", path, query: "", headers, body };
        const outcome = await (async () => answerAsNeighbour(request, world) ?? answer(request, rules, world))().catch(
          (error) => error,
        );
        expect(outcome instanceof Refusal ? rules.showRefusal(outcome).status : outcome.status).toBeLessThan(500);
      },
    ),
    fuzzing,
  );
});
