// The signature covers the whole request, and nothing but the request that is run.
import { isObject } from "../../../harness/index.ts";
import { writeEnvelope } from "../../../wire/vocdoni/envelope.ts";
import { encodeSignature, withOtherV } from "../../../wire/vocdoni/keys.ts";
import { AS_SPECIFIED } from "../../../wire/vocdoni/signing.ts";
import { stringify } from "../../../wire/vocdoni/stringify.ts";
import { succeeded } from "../answer.ts";
import { nonce, type Sending } from "../channel.ts";
import { ACCEPTED, EXTRA, type Recipe, type VocdoniClient } from "../client.ts";
import { CHANGED, derived, WHITELIST } from "../forgeries.ts";
import type { Fields } from "../settings.ts";
import { needExtraFields } from "./acceptance.ts";
import { keepingOut, ON_OTHER_METHODS } from "./keeping-out.ts";
import { AFTER_ACCEPTANCE, EACH_CALL } from "./refusals.ts";

const REUSED = "vocdoni/auth/signature-reused";

/** A call that is valid as it travels, with a good signature over another request. */
function signedAs(client: VocdoniClient, other: (request: Fields) => Fields, recipe: Recipe = {}) {
  const text = ({ payload }: { payload: unknown }) => Buffer.from(stringify(other(payload as Fields)));
  return () => client.call({ ...recipe, signing: { ...AS_SPECIFIED, text } });
}

function another(value: unknown): unknown {
  if (typeof value === "number") return value - 1;
  if (typeof value === "boolean") return !value;
  return isObject(value) ? { ...value, [EXTRA]: 1 } : `${value}x`;
}

const without = (name: string) => (request: Fields) => ({ ...request, [name]: undefined });

export const tamperingChecks = keepingOut([
  derived(CHANGED, {
    title: "A request is refused when any field was changed or added after signing",
    async run(client, t, tryCases) {
      await tryCases();
      // The settings name these fields, and no other valid value for them. So it is the signed copy that differs.
      const changes = ["method", "timestamp", ...Object.keys(t.settings.protectedParams)].flatMap((name) => [
        [
          `a call whose ${name} changed after signing`,
          signedAs(client, (request) => ({ ...request, [name]: another(request[name]) })),
        ],
        [`a call whose ${name} was added after signing`, signedAs(client, without(name))],
      ]);
      await client.refuses(
        {
          ...Object.fromEntries(changes),
          "a call with a field removed after signing": signedAs(client, (request) => ({ ...request, [EXTRA]: "x" })),
          "a signature with the other value of v": {
            send: () => client.call({ signature: (good) => encodeSignature(withOtherV(good)) }),
            // The key's holder did sign this very request.
            impact: "leniency",
          },
        },
        {},
        { independent: true },
      );
      const added = signedAs(client, without(EXTRA), { fields: { [EXTRA]: "x" } });
      if (await client.takesExtraFields()) return client.refuses({ "a call with a field added after signing": added });
      // The Go router of 2019 wrote the request anew from the fields that it knew. No method sees the others.
      if ((await t.provoke(added, "a call with a field added after signing")).succeeded) {
        t.warn("the server drops fields that it does not know before verifying, so it takes them only unsigned", {
          impact: "leniency",
        });
      }
    },
  }),
  derived("vocdoni/auth/other-methods-changed", {
    ...ON_OTHER_METHODS,
    title: "Every other protected method refuses a call whose timestamp or method was changed after signing",
    needs: [ACCEPTED],
    flaw: "replayed",
    explainedBy: [REUSED, AFTER_ACCEPTANCE],
  }),
  {
    id: "vocdoni/auth/nested-changed",
    requirement: "V-AUTH-4",
    title: "A request is refused when a nested value changed after signing",
    explainedBy: [WHITELIST],
    async run(client) {
      await needExtraFields(client);
      const changed = (signed: unknown, sent: unknown) =>
        signedAs(client, (request) => ({ ...request, [EXTRA]: signed }), { fields: { [EXTRA]: sent } });
      await client.refuses({
        "a call whose nested value changed after signing": changed({ a: 1 }, { a: 2 }),
        "a call whose nested field was added after signing": changed({}, { a: 1 }),
        "a call whose list was reordered after signing": changed([1, 2], [2, 1]),
        "a call whose number became a string after signing": changed(1, "1"),
        "a call whose text changed case after signing": changed("a", "A"),
        "a call whose text changed only above its lowest byte": changed("A", "\u0141"),
      });
    },
  },
  {
    id: REUSED,
    requirement: "V-AUTH-4",
    title: "The id and signature of an accepted call are refused on another request",
    explainedBy: [WHITELIST, EACH_CALL],
    run(client, t) {
      const id = nonce();
      let used: string | undefined;
      const keep = (good: Buffer) => {
        used = encodeSignature(good);
        return used;
      };
      return t.refuses({
        twinFirst: true,
        twin: () => client.call({ id, signature: keep }),
        altered: {
          "another request under an accepted signature": () => client.forge(used, { seconds: 2 }),
          "another request under an accepted id and signature": () => client.forge(used, { id, seconds: 2 }),
        },
        accepted: succeeded,
      });
    },
  },
  {
    id: "vocdoni/auth/two-requests",
    requirement: "V-AUTH-4",
    title: "Of two request members, the one that was not signed is not run",
    explainedBy: [WHITELIST],
    last: true,
    async run(client) {
      await client.needUnknownRefused();
      // The signed one names no method that exists, so a success can only be the other's.
      const decoy = (request: Fields) => ({ ...request, method: "noSuchMethod" });
      const beside = (order: (signed: string, unsigned: string) => string) => (sending: Sending) =>
        signedAs(client, decoy, {
          ...sending,
          envelope: (id, text, signature) =>
            writeEnvelope("request", id, order(stringify(decoy(JSON.parse(text))), text), signature),
        })();
      return client.refusesOrDrops({
        "an unsigned request after a signed one": beside((signed, unsigned) => `${signed},"request":${unsigned}`),
        "an unsigned request before a signed one": beside((signed, unsigned) => `${unsigned},"request":${signed}`),
      });
    },
  },
]);
