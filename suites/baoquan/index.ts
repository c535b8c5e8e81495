import { defineSuite, section } from "../../harness/index.ts";
import exchanges from "../../vectors/baoquan/exchanges.json" with { type: "json" };
import { misreadings } from "../../wire/baoquan/misreadings.ts";
import { placeOf } from "./call.ts";
import { forgeries } from "./catalogue.ts";
import { apiChecks } from "./checks/api.ts";
import { fileChecks } from "./checks/files.ts";
import { forgeryChecks, verifyingCheck } from "./checks/forgery.ts";
import { keyChecks } from "./checks/keys.ts";
import { otherWayChecks } from "./checks/other-ways-in.ts";
import { payloadChecks } from "./checks/payload.ts";
import { replayChecks } from "./checks/replays.ts";
import { requestChecks } from "./checks/requests.ts";
import { responseChecks } from "./checks/responses.ts";
import { signingChecks } from "./checks/signing.ts";
import { tamperingChecks } from "./checks/tampering.ts";
import { BaoquanClient } from "./client.ts";
import { explain, signs } from "./explain.ts";
import { WORKS } from "./kit.ts";
import { recognises } from "./recognises.ts";
import { replay } from "./replay.ts";
import { requirements } from "./requirements.ts";
import { prepare, type Settings, settingsSchema } from "./settings.ts";

export default defineSuite<BaoquanClient, Settings>({
  name: "baoquan",
  title: "Baoquan request signature",
  requirements,
  // The specification's own rules come before the vendor's. A check needs the first unless it says otherwise.
  checks: section({ needs: [WORKS.signing] }, [
    ...signingChecks,
    verifyingCheck,
    ...forgeries.checks,
    ...payloadChecks,
    ...forgeryChecks,
    ...tamperingChecks,
    ...keyChecks,
    ...otherWayChecks,
    ...requestChecks,
    ...replayChecks,
    ...apiChecks,
    ...responseChecks,
    ...fileChecks,
  ]),
  forgeries,
  settings: settingsSchema,
  prepare,
  client: (t) => new BaoquanClient(t),
  // A GET creates nothing, and asks the API itself rather than whatever else the host serves.
  ping: (_, t) => t.http({ method: "GET", url: placeOf(t.url, t.settings).url }),
  recognises,
  vectors: [exchanges],
  replay,
  misreadings,
  signs,
  explain,
});
