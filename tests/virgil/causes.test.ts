// One bug is one cause, hides no other, and is never taken for a forgery.
import { describe, expect, test } from "vitest";
import { runSuite } from "../../library/index.ts";
import { faults } from "../../reference-impl/virgil/faults/index.ts";
import { checkIn, idsWith, linesWith } from "../support/results.ts";
import { inFrontOf } from "../support/servers.ts";
import { quickReference, watching, withCardsOnly, withUrlsOnly } from "./targets.ts";

/** Plants each fault on top of those before it. */
const planting =
  (...ids) =>
  (sound) => {
    let rules = sound;
    for (const id of ids) rules = { ...rules, ...faults.find((fault) => fault.id === id).rules(rules) };
    return rules;
  };

const causesIn = ({ causes }) => causes.map(({ impact, checks }) => `${impact} ${checks[0].replace("virgil/", "")}`);

describe("a server that still serves a deleted key", () => {
  const SERVED = "leniency delete/removes-key";
  const beside = (others, use) => watching({ rules: planting("deleted-key-served", ...others) }, use);

  test("gives one cause and blocks nothing, with two given cards", () =>
    beside([], async (target, seen) => {
      const result = await runSuite("virgil", { ...withCardsOnly(target), runs: 2 });
      expect([causesIn(result), linesWith(result, "blocked", "error")]).toEqual([[SERVED], []]);
      expect(result.leftBehind).toContain(`the key of card ${target.settings.cards[0].id}`);
      expect(seen.world.vault.size).toBe(0);
    }));

  test.each([
    {
      others: ["delete-signature-unchecked", "owner-unchecked", "key-cut", "no-type-miscoded"],
      causes: [
        "forgery signature/stranger",
        "forgery identity/other",
        "rejection store/any-key",
        "form identity/type-absent",
      ],
    },
    {
      others: ["request-ids-forgotten", "forged-store-rolled-back", "delete-removes-all"],
      causes: ["forgery signature/forged-replacement", "forgery request-id/replayed", "forgery delete/own-card-only"],
    },
  ])("has its other bugs found too: $others", ({ others, causes }) =>
    beside(others, async (target) => {
      const result = await runSuite("virgil", { ...target, runs: 2, seed: 1 });
      expect(causesIn(result).sort()).toEqual([...causes, SERVED].sort());
      expect(idsWith(result, "blocked", "error").length).toBeLessThan(result.checks.length / 10);
    }),
  );

  test("blocks nothing where a second delete succeeds as well", () =>
    beside(["delete-of-nothing-succeeds"], async (target) => {
      const result = await runSuite("virgil", { ...withCardsOnly(target), runs: 1 });
      expect([causesIn(result), linesWith(result, "blocked", "error")]).toEqual([[SERVED], []]);
    }));
});

test("an unverified delete, and a forged store that removes the key, are two causes", () =>
  watching({ rules: planting("delete-signature-unchecked", "forged-store-rolled-back") }, async (target) => {
    const result = await runSuite("virgil", { ...target, only: ["SIG-1"], runs: 1 });
    expect(causesIn(result)).toEqual(["forgery signature/stranger", "forgery signature/forged-replacement"]);
  }));

test("a grab that gives a card's first key for ever is not taken for a forged write", () => {
  const cache = new Map();
  const rules = (sound) => ({
    load: (call, slot) => cache.get(slot) ?? cache.set(slot, sound.load(call, slot)).get(slot),
  });
  return watching({ rules }, async (target) => {
    const { causes } = await runSuite("virgil", { ...withCardsOnly(target), runs: 1 });
    expect(causes).not.toEqual([]);
    expect(causes.filter(({ impact }) => impact === "forgery")).toEqual([]);
  });
});

test("a replayed store that is refused and yet written is not taken for a deleted key that is served", () => {
  const rules = (sound) => ({
    spendRequestId(call, id) {
      const { world, fields, operation } = call;
      if (operation === "store" && world.usedIds.has(id)) world.vault.set(fields.virgil_card_id, fields.private_key);
      sound.spendRequestId(call, id);
    },
  });
  return watching({ rules }, async (target) => {
    const result = await runSuite("virgil", { ...target, only: ["request-id/replayed"] });
    expect(causesIn(result)).toEqual(["forgery request-id/replayed"]);
  });
});

test("a stranger's grab that fails only because the key has gone is no pass", () =>
  watching({ rules: planting("grab-removes-key", "owner-unchecked") }, async (target) => {
    const result = await runSuite("virgil", { ...target, only: ["ID-4"] });
    expect(checkIn(result, "virgil/identity/other").outcome).toBe("blocked");
  }));

test("a store that can be replayed as a delete is a warning, though the rule is optional", async () => {
  const { target } = await quickReference({ fault: "store-replays-as-delete" });
  const result = await runSuite("virgil", { ...target, only: ["RID-3"] });
  const { outcome, finding } = checkIn(result, "virgil/request-id/store-as-delete");
  expect([outcome, finding.impact]).toEqual(["warn", "forgery"]);
});

test("a closed connection is not a refusal", async () => {
  const { target } = await quickReference();
  const proxy = await inFrontOf(target.url, ({ url, headers }, response, forward) =>
    url.endsWith("/private-key") && !headers["x-virgil-request-sign"] ? response.destroy() : forward(),
  );
  const only = ["signature/absent"];
  const result = await runSuite("virgil", { ...withCardsOnly(target), url: `${proxy.url}/v3`, only });
  expect(causesIn(result)).toEqual(["outage signature/absent"]);
});

test("a created card is listed as left behind", () =>
  watching({}, async (target, seen) => {
    const result = await runSuite("virgil", { ...withUrlsOnly(target), only: ["store/accepted"] });
    expect(result.leftBehind).toEqual([`card ${[...seen.world.cards.keys()].at(-1)} at the Public Keys service`]);
  }));
