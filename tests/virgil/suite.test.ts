import { randomUUID } from "node:crypto";
import { describe, expect, test } from "vitest";
import { Reply } from "../../harness/model/reply.ts";
import { runSuite } from "../../library/index.ts";
import { refuse } from "../../reference-impl/virgil/refusal.ts";
import suite from "../../suites/virgil/index.ts";
import { orderOf } from "../../wire/virgil/curves.ts";
import { readPrivateKey } from "../../wire/virgil/key-files.ts";
import { CODES } from "../../wire/virgil/messages.ts";
import { readPair, readSignature } from "../../wire/virgil/signature.ts";
import { scratch } from "../support/cli.ts";
import { holdsForEveryProtocol } from "../support/every-protocol.ts";
import { checkIn, idsWith, linesWith } from "../support/results.ts";
import { deadUrl, inFrontOf } from "../support/servers.ts";
import { known } from "./recordings.ts";
import { BASICS, cardsWithTokens, quickReference, watching, withCardsOnly, withUrlsOnly } from "./targets.ts";

holdsForEveryProtocol("virgil", { faults: 25 });

const problemsIn = (result) => [...linesWith(result, "fail", "warn", "blocked", "error"), ...result.notes];

test("two given cards are enough, with few requests", async () => {
  const result = await runSuite("virgil", { ...withCardsOnly((await quickReference()).target), seed: 1 });
  expect([result.verdict, problemsIn(result)]).toEqual(["conforms", []]);
  expect(result.requests).toBeLessThan(950);
});

test("with only a URL, the route errors are tested and the rest names a setting", async () => {
  const { url } = await quickReference();
  const result = await runSuite("virgil", { url: new URL(url).origin });
  expect(idsWith(result, "pass")).toEqual(["virgil/errors/unknown-controller", "virgil/errors/unknown-action"]);
  expect(linesWith(result, "blocked").filter((line) => !line.includes('"accessToken"'))).toEqual([]);
  expect(result.verdict).toBe("incomplete");
});

test.each([
  [{ accessToken: "not-the-right-token" }, 'does not accept the setting "accessToken"'],
  [{ applicationKey: known.keys.p256.privateKeyPem }, "its validation token is not accepted"],
  [{ applicationKey: undefined }, 'needs a "validationToken"'],
  [{ cards: [] }, 'give it under the setting "cards"'],
])("a wrong or missing setting blocks, and is not blamed on the server (%#)", async (settings, message) => {
  const target = withCardsOnly((await quickReference()).target, settings);
  const result = await runSuite("virgil", { ...target, only: BASICS });
  expect([result.verdict, idsWith(result, "fail", "warn")]).toEqual(["incomplete", []]);
  expect(checkIn(result, "virgil/store/accepted").message).toContain(message);
});

describe("a validation token that runs out is not blamed on the server", () => {
  const lasting = (uses) => (sound) => {
    const seen = [];
    return {
      validateClaim(call, claim) {
        seen.push(claim.token);
        if (seen.filter((token) => token === claim.token).length > uses) {
          refuse("ID-2", CODES.identityNotValidated, "the token is used up");
        }
        sound.validateClaim(call, claim);
      },
    };
  };

  test("one from the Identity service is renewed", () =>
    watching({ rules: lasting(1) }, async (target) => {
      const result = await runSuite("virgil", { ...withUrlsOnly(target), only: [...BASICS, "ID-3", "ENC-1"] });
      expect([result.verdict, problemsIn(result)]).toEqual(["conforms", []]);
    }));

  test("one from the settings blocks", () =>
    watching({ rules: lasting(1) }, async (target) => {
      const result = await runSuite("virgil", {
        ...withCardsOnly(target, { cards: cardsWithTokens(target) }),
        only: ["grab/accepted"],
      });
      expect([result.verdict, idsWith(result, "fail", "warn")]).toEqual(["incomplete", []]);
      expect(checkIn(result, "virgil/grab/accepted").message).toContain("has run out");
    }));
});

test("the tokens that a run makes never have a high s, which only SIG-3 asks a server to take", () =>
  watching({}, async (target, seen) => {
    await runSuite("virgil", { ...target, only: ["ID-4", "GRAB-1"] });
    const order = orderOf(readPrivateKey(target.settings.applicationKey, "application").publicKey);
    const tokens = seen.requests
      .map((text) => JSON.parse(text).identity)
      .filter((claim) => claim && !claim.value.startsWith("sigconform"));
    const signatures = tokens.map(({ validation_token }) =>
      Buffer.from(atob(validation_token).split(".")[1], "base64"),
    );
    expect(signatures.length).toBeGreaterThan(15);
    expect(signatures.filter((bytes) => readPair(readSignature(bytes).bare).s > order / 2n)).toEqual([]);
  }));

test("cards that share a key are not taken for each other's forgers", async () => {
  const { publicKeyPem: publicKey, privateKeyPem: privateKey } = known.keys.p256;
  const sharing = ["cy", "cy", "di"].map((name) => ({
    id: randomUUID(),
    identityType: "email",
    identityValue: `${name}@example.test`,
  }));
  const { target } = await quickReference({ config: { cards: sharing.map((card) => ({ ...card, publicKey })) } });
  const cards = [...sharing.map((card) => ({ ...card, privateKey })), target.settings.cards[0]];
  const only = ["signature/other-card", "signature/sibling-card"];
  const result = await runSuite("virgil", { ...withCardsOnly(target, { cards }), only });
  expect([result.verdict, problemsIn(result)]).toEqual(["conforms", []]);
});

test("a wrong key gets no diagnosis", async () => {
  const { target } = await quickReference();
  const cards = [{ ...target.settings.cards[0], privateKey: known.keys.p256.privateKeyPem }];
  for (const [settings, id] of [
    [{ cards }, "virgil/store/accepted"],
    [{ servicePublicKey: known.keys.p256.publicKeyPem }, "virgil/encryption/opened"],
  ]) {
    const result = await runSuite("virgil", withCardsOnly(target, settings));
    expect(idsWith(result, "fail", "warn")).toEqual([id]);
    expect(checkIn(result, id).finding.misreading).toBeUndefined();
  }
});

test.each([
  ["ciphertext-signed", "virgil/store/accepted"],
  ["body-quoted", "virgil/encryption/opened"],
  ["grab-wants-request-id", "virgil/grab/accepted"],
  ["response-in-clear", "virgil/response/encrypted"],
  ["delete-keeps-key", "virgil/delete/removes-key"],
  ["deleted-key-served", "virgil/delete/removes-key"],
  ["delete-leaves-tombstone", "virgil/delete/store-again"],
  ["errors-as-200", "virgil/errors/shape"],
  ["empty-card-miscoded", "virgil/card/no-key"],
])("with two given cards, the fault %s gives one cause", async (fault, id) => {
  const result = await runSuite("virgil", { ...withCardsOnly((await quickReference({ fault })).target), runs: 1 });
  expect([result.causes.map(({ checks }) => checks[0]), idsWith(result, "error")]).toEqual([[id], []]);
});

test.each([
  ["body-before-id", (spec) => spec.slice(36) + spec.slice(0, 36)],
  ["id-left-out", (spec) => spec.slice(36)],
])("under %s, what the spec and the server sign differs only in the mistake", async (fault, misread) => {
  const { target } = await quickReference({ fault });
  const { finding } = checkIn(
    await runSuite("virgil", { ...target, only: ["store/accepted"] }),
    "virgil/store/accepted",
  );
  expect(finding.serverBytes.text).toBe(misread(finding.specBytes.text));
});

test.each([
  ['{"code":50030}', true],
  ['{"error":{"code":"90010"}}', true],
  ['{"errorCode":90010}', true],
  ['{"message":"Forbidden"}', false],
  ['{"code":403,"message":"Forbidden"}', false],
  ["<html><h1>403 Forbidden</h1>", false],
  ["timed out after 10000 ms", false],
])("%s is recognised: %s", (text, expected) => {
  expect(suite.recognises(new Reply(403, {}, Buffer.from(text)))).toBe(expected);
});

test("a refusal that the key follows is a release of the key", async () => {
  const { target } = await quickReference({ fault: "key-follows-refusal" });
  const { message } = checkIn(await runSuite("virgil", { ...target, only: ["ID-4"] }), "virgil/identity/other");
  expect(message).toContain("still holds the private key");
});

test("the format that the settings ask for is the one written", async () => {
  const { target } = await quickReference();
  const result = await runSuite("virgil", {
    ...withCardsOnly(target, { kdf: "kdf1", cipher: "aes-256-cbc" }),
    only: ["encryption/opened"],
  });
  expect(checkIn(result, "virgil/encryption/opened").readings[0].taken).toBe("kdf1 and aes-256-cbc");
});

test.each([
  ["/keys", undefined, "/keys/v3/"],
  ["/keys/v4/", undefined, "/keys/v4/"],
  ["/keys", "/", "/keys/"],
])("the URL %s with the basePath %s reaches %s", async (path, basePath, mounted) => {
  const { target } = await quickReference();
  const proxy = await inFrontOf(target.url, ({ url }, response, forward) =>
    url.startsWith(mounted) ? forward({ path: `/v3/${url.slice(mounted.length)}` }) : response.writeHead(404).end(),
  );
  const result = await runSuite("virgil", {
    ...withCardsOnly(target, { basePath }),
    url: proxy.url + path,
    only: ["store/accepted"],
  });
  expect(idsWith(result, "pass")).toEqual(["virgil/store/accepted"]);
});

test.each([
  [{ publicKeysUrl: "keys.example/v3" }, "publicKeysUrl must be a URL that begins with"],
  [{ servicePublicKey: "nonsense" }, "servicePublicKey holds no public key"],
  [{ applicationKey: known.keys.bp512Locked.privateKeyPem }, "applicationKey is encrypted"],
  [
    { cards: [{ id: known.http[0].cardId, privateKey: known.keys.p256.publicKeyPem, identityValue: "a" }] },
    "cards[0].privateKey holds a certificate or a public key",
  ],
])("a bad setting is named before anything is sent (%#)", async (settings, message) =>
  expect(runSuite("virgil", { url: await deadUrl(), settings })).rejects.toThrow(message),
);

describe("a user's recording", () => {
  const [, store, grab, deletion] = known.http[0].exchanges;
  const signed = (id) => ({
    "x-virgil-access-token": "t",
    "x-virgil-request-sign": "s",
    "x-virgil-request-id": `536d57a5-9ed3-45de-a629-eb228dfe545${id}`,
  });
  const step = ({ request, plaintext }, expect, id, data) => ({
    request: { method: "POST", path: request.split(" ")[1], headers: signed(id) },
    expect,
    data: { plaintext, ...data },
  });
  const outcomeOf = async (steps, fault?) => {
    const vectors = [{ id: "mine", title: "Mine", requirement: "SIG-1", steps }];
    const folder = scratch({
      "v.json": JSON.stringify({ formatVersion: 1, protocol: "virgil", source: "a test", vectors }),
    });
    const { target } = await quickReference({ fault });
    return checkIn(
      await runSuite("virgil", { ...target, vectors: [folder], only: ["vector/mine"] }),
      "virgil/vector/mine",
    );
  };
  const steps = [
    step(store, "refused", 0, { flaw: "unknown-card", code: 40040 }),
    step(store, "accepted", 1),
    step(grab, "refused", 2, { flaw: "other-identity", code: 40050 }),
    step(grab, "refused", 2, { flaw: "wrong-validation-token", code: 90000 }),
    step(grab, "refused", 2, { flaw: "wrong-access-token", code: 90010 }),
    step(deletion, "refused", 3, { flaw: "wrong-signer", code: 50030 }),
    step(deletion, "refused", 1, { code: 50020 }),
    step(deletion, "accepted", 4),
  ];

  test("keeps what was wrong with each refused step", async () => {
    expect((await outcomeOf(steps)).message).toBe("Mine");
    expect((await outcomeOf(steps, "delete-signature-unchecked")).message).toBe("step 6 (delete) was accepted");
  });

  test("is blocked where it lacks its plaintext", async () => {
    const { outcome, message } = await outcomeOf([{ ...steps[1], data: {} }]);
    expect([outcome, message]).toEqual(["blocked", "step 1 (store) needs its decrypted body as data.plaintext"]);
  });
});
