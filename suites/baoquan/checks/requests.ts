// The vendor's rules for a request: its form, its time and its id.
import { type Context, fail, skip } from "../../../harness/index.ts";
import { type Encoding, writeBody } from "../../../wire/baoquan/body.ts";
import { writeJson } from "../../../wire/json-text.ts";
import { PLUS_AND_SLASH } from "../call.ts";
import type { BaoquanClient } from "../client.ts";
import { type BaoquanCheck, WORKS } from "../kit.ts";
import { type Settings, VENDOR_WINDOW_SECONDS } from "../settings.ts";

const DAY_SECONDS = 86_400;
const MIN_MARGIN_SECONDS = 10;

function formCheck(id: string, requirement: string, encoding: Encoding, form: string): BaoquanCheck {
  return {
    id,
    requirement,
    title: `The five values are accepted as ${form}, in any order`,
    impact: "rejection",
    explainedBy: [WORKS.anyForm],
    async run(client, t) {
      const call = () => {
        const payload = writeJson(t.settings.payloads.fresh("测试 a+b&c=%41"), { spaced: true });
        return { encoding, payload, signatureShape: PLUS_AND_SLASH };
      };
      const write = (fields: [string, string][]) => writeBody(encoding, fields.toReversed());
      await client.accepts(`a request as ${form}`, call(), await client.onPayloads());
      const { accepted, reply } = await client.send({ ...call(), write });
      if (accepted) return;
      await client.given("a request with its fields in the usual order", call());
      const evidence = { flaw: "field-order", expected: "acceptance", actual: `${reply}` };
      fail(`a request as ${form} with the signature first was not accepted`, evidence);
    },
  };
}

/** Offsets from our clock that are clear of the window's edges, by each clock that may be the server's. */
async function edgesOf(client: BaoquanClient, { settings }: Context<Settings>) {
  const window = settings.tonceWindow || VENDOR_WINDOW_SECONDS;
  const margin = Math.max(MIN_MARGIN_SECONDS, Math.round(window / 10));
  const { clocks } = await client.dialect();
  return {
    earliest: Math.min(...clocks),
    latest: Math.max(...clocks),
    inside: window - margin,
    outside: window + margin,
  };
}

export const requestChecks: BaoquanCheck[] = [
  formCheck(WORKS.multipart, "B-FORM-1", "multipart", "multipart fields"),
  formCheck("baoquan/form/urlencoded", "B-FORM-2", "urlencoded", "a URL-encoded form"),
  formCheck("baoquan/form/json", "B-FORM-3", "json", "a JSON object"),
  {
    id: "baoquan/tonce/inside",
    requirement: "B-TIME-1",
    title: "A tonce within the window is accepted, on either side of the server's time",
    impact: "rejection",
    async run(client, t) {
      if (t.settings.tonceWindow === 0) skip('the setting "tonceWindow" says that there is no window');
      const { earliest, latest, inside } = await edgesOf(client, t);
      if (inside <= 0) skip("the window is too narrow to aim inside it");
      await client.accepts(`a tonce up to ${inside} s old`, { clock: latest - inside }, { slips: [] });
      await client.accepts(`a tonce up to ${inside} s ahead`, { clock: earliest + inside }, { slips: [] });
    },
  },
  {
    id: "baoquan/tonce/outside",
    requirement: "B-TIME-1",
    title: "A tonce outside the window is refused, on either side of the server's time",
    impact: "forgery",
    async run(client, t) {
      const { earliest, latest, outside } = await edgesOf(client, t);
      // An old request may be a recorded one, but a server that claims no window may have a wider one than the vendor's.
      const justOutside = t.settings.tonceWindow ? "forgery" : "leniency";
      await client.refuses({
        [`whose tonce is at least ${outside} s old`]: { clock: earliest - outside, impact: justOutside },
        "whose tonce is days old": { clock: earliest - Math.ceil(outside / DAY_SECONDS + 1) * DAY_SECONDS },
        [`whose tonce is at least ${outside} s ahead`]: { clock: latest + outside, impact: "leniency" },
        "whose tonce is right only in its low 32 bits": { clock: latest + 2 ** 32, impact: "leniency" },
        "whose tonce is 0": { tonce: "0", impact: "leniency" },
      });
    },
  },
  {
    id: "baoquan/tonce/not-a-time",
    requirement: "B-TIME-1",
    title: "A tonce that is no time at all is refused",
    impact: "leniency",
    flaw: "no-time",
    explainedBy: ["tonce/outside"],
    last: true,
    run: (client) =>
      client.refuses(Object.fromEntries(["NaN", "-1", ""].map((tonce) => [`whose tonce is "${tonce}"`, { tonce }]))),
  },
  {
    id: "baoquan/request-id/reused",
    requirement: "B-ID-1",
    title: "A request with a request_id that has been used is refused",
    impact: "leniency",
    run(client) {
      const { requestId } = client.call();
      return client.refuses({ "with a used request_id": {} }, { base: () => ({ requestId }), twinFirst: true });
    },
  },
];
