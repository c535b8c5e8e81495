// The suite leaves other people's keys alone, removes its own, and shows no secret.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { runSuite, writeReports } from "../../library/index.ts";
import { atDistance } from "../../tools/distance.ts";
import { toBase64 } from "../../wire/virgil/base64.ts";
import { scratch } from "../support/cli.ts";
import { checkIn, idsWith } from "../support/results.ts";
import { httpServer } from "../support/servers.ts";
import { BASICS, cardsWithTokens, ownerOf, watching, withCardsOnly, withUrlsOnly } from "./targets.ts";

describe("a key that the suite did not store", () => {
  const WRITERS = [...BASICS, "DEL-1", "PUT-1", "PUT-3", "CARD-3", "CARD-4", "signature/stranger"];

  test.each([
    undefined,
    "store-overwrites",
    "grab-finds-nothing",
    "grab-wants-request-id",
    "response-in-clear",
    "card-id-left-out",
    "empty-card-miscoded",
    "delete-signature-unchecked",
  ])("stays as it is, and the suite's own are removed (fault: %s)", (fault) =>
    watching({ fault }, async (target, seen) => {
      const [occupied, ...free] = target.settings.cards;
      await ownerOf(target, occupied).store();
      const result = await runSuite("virgil", {
        ...withCardsOnly(target, { cards: [occupied, ...free] }),
        only: WRITERS,
        runs: 1,
      });
      expect([...seen.world.vault]).toEqual([[occupied.id, toBase64(occupied.privateKey)]]);
      if (!fault) expect(result.verdict).toBe("conforms");
    }),
  );

  test("stays even where the settings say that there is none, and the run says why it is blocked", () =>
    watching({ fault: "store-overwrites" }, async (target) => {
      const owner = ownerOf(target, target.settings.cards[0]);
      await owner.store();
      const result = await runSuite(
        "virgil",
        withCardsOnly(target, { cards: target.settings.cards.slice(0, 1), cardsAreEmpty: true }),
      );
      expect(await owner.grab()).toBe(target.settings.cards[0].privateKey);
      expect(checkIn(result, "virgil/store/accepted").message).toContain("has a key that this run did not store");
    }));

  test("stays where a wrong identity in the settings hides it", () =>
    watching({ fault: "store-overwrites" }, async (target) => {
      const [card] = target.settings.cards;
      await ownerOf(target, card).store();
      await runSuite("virgil", withCardsOnly(target, { cards: [{ ...card, identityValue: "typo@example.test" }] }));
      expect(await ownerOf(target, card).grab()).toBe(card.privateKey);
    }));
});

test("a key that was stored under a misreading is removed again", () =>
  watching({ fault: "body-before-id" }, async (target, seen) => {
    const result = await runSuite("virgil", { ...target, only: BASICS });
    expect([seen.world.vault.size, result.notes]).toEqual([0, []]);
  }));

test("an interrupted run removes its key", () =>
  watching({}, async (target, seen) => {
    const interrupt = new AbortController();
    const onResult = ({ id }) => id === "virgil/store/accepted" && interrupt.abort();
    const result = await runSuite("virgil", { ...target, signal: interrupt.signal, onResult });
    expect([result.interrupted, seen.world.vault.size]).toEqual([true, 0]);
  }));

describe("no file of a report holds a private key, a password or a token", () => {
  /** A secret counts as shown if 24 characters of it are, as text, JSON, hex, or base64 at any offset. */
  function tracesOf(secret) {
    const bytes = Buffer.from(secret);
    const base64 = [0, 1, 2].map((skipped) => toBase64(bytes.subarray(skipped)).slice(0, -4));
    const forms = [
      secret,
      JSON.stringify(secret).slice(1, -1),
      encodeURIComponent(secret),
      bytes.toString("hex"),
      ...base64,
    ];
    return forms.map((form) => form.slice(Math.max(0, Math.floor(form.length / 2) - 12)).slice(0, 24));
  }

  function secretsOf({ settings }, requests) {
    const members = requests.flatMap((text) => [
      ...text.matchAll(/"(?:private_key|response_password|validation_token)": ?\[?("(?:[^"\\]|\\.)*")/g),
    ]);
    const values = members.map(([, quoted]) => JSON.parse(quoted));
    const decoded = values
      .map((value) => Buffer.from(value, "base64").toString())
      .filter((text) => text.includes("PRIVATE KEY"));
    const pems = [settings.applicationKey, ...settings.cards.map((card) => card.privateKey), ...decoded];
    const all = [
      settings.accessToken,
      ...values,
      // A generated key may be too short to fill a line.
      ...pems.flatMap((pem) => pem.split(/\r?\n/).find((line) => line.length === 64) ?? []),
    ];
    return [...new Set(all)].filter((secret) => secret.length >= 12);
  }

  /** One pass over the text, since a search for each of thousands of traces takes seconds. */
  function foundIn(text, traces) {
    const starts = new Set(traces.map((trace) => trace.slice(0, 8)));
    const seen = new Set();
    for (let at = 0; at < text.length; at++) if (starts.has(text.slice(at, at + 8))) seen.add(text.slice(at, at + 8));
    return traces.filter((trace) => seen.has(trace.slice(0, 8)) && text.includes(trace));
  }

  function expectNoSecret(result, target, seen) {
    const folder = scratch();
    writeReports(result, folder);
    const files = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
    expect(files.map(({ name }) => name)).toEqual(expect.arrayContaining(["report.json", "index.html", "junit.xml"]));
    const written = files.map(({ parentPath, name }) => readFileSync(join(parentPath, name), "utf8")).join("\n");
    const secrets = secretsOf(target, seen.requests);
    expect(secrets.length).toBeGreaterThan(8);
    expect(foundIn(written, secrets.flatMap(tracesOf))).toEqual([]);
    expect(foundIn(`a leak: ${secrets[0]}`, tracesOf(secrets[0]))).not.toEqual([]);
  }

  test("after a passing run that makes its cards and tokens through the neighbours' URLs", () =>
    watching({}, async (target, seen) => {
      const result = await runSuite("virgil", { ...withUrlsOnly(target), runs: 1 });
      expect([result.verdict, idsWith(result, "warn", "blocked"), result.notes]).toEqual(["conforms", [], []]);
      expectNoSecret(result, target, seen);
    }));

  test.each([
    ["json-spaced", BASICS],
    ["response-in-clear", BASICS],
    ["response-only-encoded", BASICS],
    ["key-encoded-twice", BASICS],
    ["card-id-left-out", BASICS],
    ["json-slashes-escaped", ["SIG-2"]],
    ["plain-json-accepted", ["encryption/plain"]],
    ["token-prefix-accepted", ["TOK-1"]],
    ["password-lower-cased", ["GRAB-4"]],
    ["key-cut", ["PUT-4"]],
    ["token-unchecked", ["ID-2"]],
    ["store-echoes-key", ["ENC-6", "signature/any-layout"]],
  ])("after a run that fails on %s, beside someone's stored key", (fault, only) =>
    watching({ fault }, async (target, seen) => {
      const [occupied] = target.settings.cards;
      await ownerOf(target, occupied).store();
      const cards = cardsWithTokens(target);
      const result = await runSuite("virgil", { ...withCardsOnly(target, { cards }), only, runs: 2 });
      expect(idsWith(result, "fail", "warn")).not.toEqual([]);
      expectNoSecret(result, target, seen);
    }),
  );

  test("where the server's errors echo the decrypted request and the key in it", () => {
    const rules = (sound, seen) => ({
      showRefusal(refusal) {
        const request = seen.requests.at(-1) ?? "";
        const key = Buffer.from(/"private_key":"([^"]*)/.exec(request)?.[1] ?? "", "base64").toString();
        return { ...sound.showRefusal(refusal), body: JSON.stringify({ code: refusal.code, request, key }) };
      },
    });
    return watching({ rules }, async (target, seen) => {
      expectNoSecret(await runSuite("virgil", { ...target, only: ["SIG-1", "ID-2", "ERR-4"], runs: 1 }), target, seen);
    });
  });
});

test("a failure shows the decrypted request and response, with their secrets masked", () =>
  watching({ fault: "owner-unchecked" }, async (target) => {
    const [card, other] = target.settings.cards;
    const { exchanges } = checkIn(await runSuite("virgil", { ...target, only: ["ID-4"] }), "virgil/identity/other");
    const { request, response } = exchanges.find(({ role }) => role === "altered");
    expect(JSON.parse(request.plain.text)).toEqual({
      identity: { type: "email", value: other.identityValue, validation_token: "[redacted]" },
      response_password: "[redacted]",
      virgil_card_id: card.id,
    });
    expect(JSON.parse(response.plain.text)).toEqual({ private_key: "[redacted]", virgil_card_id: card.id });
  }));

describe("at a distance", () => {
  const only = ["store/accepted", "grab", "password", "card", "identity/other", "signature/other-card"];
  const run = (target) =>
    atDistance(
      target,
      () => 30,
      (distant) => runSuite("virgil", { ...distant, only, runs: 1 }),
    );

  test("spare cards are made, listed and left empty", () =>
    watching({}, async (target, seen) => {
      const result = await run(target);
      expect(idsWith(result, "fail", "warn", "blocked", "error")).toEqual([]);
      expect(result.leftBehind).toEqual(Array(7).fill(expect.stringContaining("at the Public Keys service")));
      expect([...seen.world.vault]).toEqual([]);
    }));

  test("a Public Keys service that makes no card costs no verdict", () =>
    watching({}, async (target) => {
      const { url } = await httpServer((_, response) => response.writeHead(400).end("{}"));
      const result = await run({ ...target, settings: { ...target.settings, publicKeysUrl: url } });
      expect(idsWith(result, "fail", "warn", "blocked", "error")).toEqual([]);
      expect(result.leftBehind).toBeUndefined();
    }));
});
