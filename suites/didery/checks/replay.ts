import { fc, type Impact } from "../../../harness/index.ts";
import * as on from "../operations.ts";
import { type DideryCheck, type Operation, WORKS } from "../operations.ts";
import { expectOneWinner } from "../race.ts";
import { CONFLICT, DENIED } from "../refusals.ts";
import type { Write } from "../write.ts";

/** An older blob can be put back by whoever recorded it. An older rotation no longer fits the history's keys. */
const harmOfStale = (operation: Operation): Impact => (operation === on.blobUpdate ? "forgery" : "leniency");

/** Replayed, a write with the stored stamp changes nothing. Only the key's holder can make another. */
const tied = (write: Write) => write.ifAccepted({ impact: "leniency" });

const staleStamp = (operation: Operation, requirement: string): DideryCheck => ({
  id: `didery/replay/${operation.id}/stale-stamp`,
  requirement,
  title: `${operation.name} whose stamp is not later than the stored one is refused`,
  impact: harmOfStale(operation),
  flaw: "stale-stamp",
  needs: operation.needs,
  input: operation.input,
  async run(client) {
    const { valid, owner } = await operation.prepare(client);
    await client.refuses(valid, CONFLICT, {
      "with an earlier stamp": valid.with({ changed: owner.stamp(0, { seconds: -1 }) }),
      "with the stored stamp": tied(valid.with({ changed: owner.stamp(0) })),
    });
  },
});

const zones = (operation: Operation): DideryCheck[] => [
  {
    id: `didery/replay/${operation.id}/later-in-another-zone`,
    requirement: "RPL-1",
    title: `${operation.name} one second later is accepted, though its zone makes the stamp read earlier`,
    impact: "rejection",
    flaw: "later-in-another-zone",
    explainedBy: ["stale-in-another-zone"],
    needs: [operation.works],
    input: operation.input,
    async run(client) {
      const { valid, owner } = await operation.prepare(client);
      const changed = owner.stamp(0, { seconds: 1, offsetMinutes: -300 });
      await client.accepts(valid.with({ changed }), `${valid.parts.name} stamped a second later in the zone -05:00`);
    },
  },
  {
    id: `didery/replay/${operation.id}/stale-in-another-zone`,
    requirement: "RPL-1",
    title: `${operation.name} with a stale stamp is refused, though its zone makes the stamp read later`,
    impact: harmOfStale(operation),
    flaw: "stale-in-another-zone",
    explainedBy: [`didery/replay/${operation.id}/stale-stamp`, "later-in-another-zone"],
    needs: operation.needs,
    input: operation.input,
    async run(client) {
      const { valid, owner } = await operation.prepare(client);
      const east = (seconds: number) => valid.with({ changed: owner.stamp(0, { seconds, offsetMinutes: 330 }) });
      await client.refuses(valid, CONFLICT, {
        "stamped earlier, in the zone +05:30": east(-1),
        "stamped at the stored instant, in the zone +05:30": tied(east(0)),
      });
    },
  },
];

const withinASecond = (operation: Operation): DideryCheck => ({
  id: `didery/replay/${operation.id}/later-within-a-second`,
  requirement: "RPL-2",
  title: `${operation.name} a quarter of a second later is accepted`,
  impact: "rejection",
  flaw: "within-a-second",
  needs: [operation.works],
  input: operation.input,
  async run(client) {
    const { valid, owner } = await operation.prepare(client);
    const changed = owner.stamp(0, { fraction: "250" });
    await client.accepts(valid.with({ changed }), `${valid.parts.name} stamped 250 ms later`);
  },
});

/** Real clients stamp to the microsecond. A server that stores less than it compares takes the same stamp for a later one. */
const MICROSECONDS = "250400";

const written = fc.record({
  offsetMinutes: fc.integer({ min: -48, max: 56 }).map((quarters) => quarters * 15),
  fraction: fc.constantFrom("", "000", "000000"),
});

export const replayChecks: DideryCheck[] = [
  staleStamp(on.rotation, "RPL-1"),
  staleStamp(on.revocation, "REV-2"),
  staleStamp(on.blobUpdate, "RPL-1"),
  ...[on.rotation, on.revocation, on.blobUpdate].flatMap((operation) => [
    ...zones(operation),
    withinASecond(operation),
  ]),
  {
    id: "didery/replay/rotation/since-latest",
    requirement: "RPL-1",
    title: "A stamp is compared with the latest rotation's, not with the inception's",
    impact: "leniency",
    flaw: "latest-stamp",
    explainedBy: ["didery/replay/rotation/stale-*", "didery/replay/revocation/*", WORKS.revocation],
    needs: [WORKS.rotation],
    async run(client) {
      const owner = await client.incepted();
      const changed = owner.stamp(1, { fraction: await client.fraction(MICROSECONDS) });
      const [latest, valid] = [owner.rotation(1).with({ changed }), owner.rotation(2)];
      await client.given(latest);
      await client.refuses(valid, DENIED, {
        "with the last rotation's stamp": valid.with({ changed }),
        "stamped as the last rotation was": owner.revocation(1).with({ changed }),
        "stamped before the last rotation, in the zone +05:30": owner
          .revocation(1)
          .with({ changed: owner.stamp(1, { seconds: -1, offsetMinutes: 330 }) }),
        "replayed byte for byte": latest,
      });
    },
  },
  {
    id: "didery/replay/blob-update/replayed",
    requirement: "RPL-1",
    title: "A recorded update cannot put an older blob back",
    impact: "forgery",
    flaw: "latest-stamp",
    explainedBy: ["didery/replay/blob-update/stale-stamp"],
    needs: [WORKS.blobUpdate],
    async run(client) {
      const owner = await client.withBlob();
      await client.given(owner.blobUpdate(1));
      const latest = owner
        .blobUpdate(2)
        .with({ changed: owner.stamp(2, { fraction: await client.fraction(MICROSECONDS) }) });
      await client.given(latest);
      await client.refuses(owner.blobUpdate(3), CONFLICT, {
        "replayed after a newer one": owner.blobUpdate(1),
        "with the last update's stamp": tied(latest.with({ blob: owner.blobUpdate(3).parts.fields.blob })),
      });
    },
  },
  {
    id: "didery/replay/blob-update/race",
    requirement: "RPL-1",
    title: "Of several updates with one stamp that arrive together, exactly one wins",
    impact: "leniency",
    flaw: "race",
    explainedBy: ["didery/replay/blob-update/stale-stamp", "didery/replay/blob-update/replayed"],
    needs: [WORKS.blobUpdate],
    async run(client) {
      const owner = await client.withBlob();
      await expectOneWinner(
        client,
        [1, 2, 3].map((version) => owner.blobUpdate(version).with({ changed: owner.stamp(1) })),
      );
    },
  },
  {
    id: "didery/replay/any-two-stamps",
    requirement: "RPL-1",
    kind: "property",
    title: "An update is accepted exactly when its stamp is a later instant, however the two stamps are written",
    impact: "forgery",
    explainedBy: ["didery/replay/blob-update/*"],
    needs: [WORKS.blobUpdate],
    run: (client, t) =>
      t.forAll(
        fc.record({ stored: written, next: written, seconds: fc.integer({ min: -90, max: 90 }) }),
        async ({ stored, next, seconds }) => {
          const owner = client.identity();
          const [first, fraction] = [await client.fraction(stored.fraction), await client.fraction(next.fraction)];
          await client.given(owner.blobAddition().with({ changed: owner.stamp(0, { ...stored, fraction: first }) }));
          const after = (gap: number) =>
            owner.blobUpdate().with({ changed: owner.stamp(0, { ...next, fraction, seconds: gap }) });
          if (seconds > 0) await client.accepts(after(seconds), `a blob update stamped ${seconds} s later`);
          else if (seconds === 0)
            await client.refuses(after(1), CONFLICT, { "stamped at the stored instant": tied(after(0)) });
          else await client.refuses(after(1), CONFLICT, { [`stamped ${-seconds} s earlier`]: after(seconds) });
        },
        {
          independent: true,
          weight: 0.15,
          examples: [
            { stored: { offsetMinutes: 0, fraction: "" }, next: { offsetMinutes: 0, fraction: "000000" }, seconds: 0 },
          ],
        },
      ),
  },
];
