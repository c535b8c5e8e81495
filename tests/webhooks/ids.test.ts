import { expect, test } from "vitest";
import { defineWebhooks, providers } from "../../library/webhooks.ts";

const words = (text) => text.trim().split(/\s+/);
const idsOf = (items) => items.map(({ id }) => id);

test("check ids are permanent", async () => {
  const ids = Object.values(providers).flatMap((provider) => idsOf(defineWebhooks(provider).suite.checks));
  await expect(`${ids.sort().join("\n")}\n`).toMatchFileSnapshot("check-ids.txt");
});

test("standard-webhooks has every id and setting that the example was released with", () => {
  const { suite, reference } = defineWebhooks(providers.standard);
  const underBoth = words(`accepted raw-body non-ascii any-body forged any-flipped-bit altered missing-header
    empty-signature key-rotation other-version-in-list all-forged stale future not-a-time`);
  const checks = ["v1/retired-secret", "v1/empty-key", ...underBoth.flatMap((id) => [`v1/${id}`, `v1a/${id}`])];
  const faults = words(`body-trimmed json-rewritten latin-1 secret-as-text secret-not-decoded id-left-out body-only hex
    base64url milliseconds never-verifies compares-a-prefix skips-unknown-versions ignores-case skips-malformed-entries
    empty-fallback-secret compacts-as-fallback signature-optional id-optional first-signature-only every-signature
    retired-secret-kept no-tolerance future-passes nan-passes`);
  const having = (items) => expect.arrayContaining(items);
  expect(idsOf(suite.checks)).toEqual(having(checks.map((id) => `standard-webhooks/${id}`)));
  expect(idsOf(reference.faults)).toEqual(having(faults));
  expect(idsOf(reference.variants)).toEqual(having(words("refuses-with-500 refuses-with-502 short-tolerance")));
  expect(Object.keys(suite.settings.properties)).toEqual(
    having(words("secret signingKey retiredSecret toleranceSeconds payload freeText")),
  );
});

test.each(Object.keys(providers))(
  "%s declares every impact, and meets every kind of forgery or says why not",
  (name) => {
    const { suite, reference } = defineWebhooks(providers[name]);
    expect(idsOf([...suite.checks, ...reference.faults].filter(({ impact }) => !impact))).toEqual([]);
    expect(suite.forgeries.leftOut.filter(({ reason }) => !reason)).toEqual([]);
  },
);
