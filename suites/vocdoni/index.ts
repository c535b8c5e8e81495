import { defineSuite, section } from "../../harness/index.ts";
import exchanges from "../../vectors/vocdoni/exchanges.json" with { type: "json" };
import { misreadings } from "../../wire/vocdoni/misreadings.ts";
import { recognises } from "./answer.ts";
import { acceptanceChecks, accepted } from "./checks/acceptance.ts";
import { layoutChecks } from "./checks/layout.ts";
import { optionChecks } from "./checks/options.ts";
import { malformedSignature, refusalChecks } from "./checks/refusals.ts";
import { answered, requestChecks } from "./checks/request.ts";
import { responseChecks, unknownMethod } from "./checks/response.ts";
import { signedResponseChecks } from "./checks/signed-response.ts";
import { tamperingChecks } from "./checks/tampering.ts";
import { timeChecks, windowChecks } from "./checks/time.ts";
import { ANSWERED, VocdoniClient } from "./client.ts";
import { explain, signs } from "./explain.ts";
import { forgeries } from "./forgeries.ts";
import { replay } from "./replay.ts";
import { requirements } from "./requirements.ts";
import { prepare, type Settings, settingsSchema } from "./settings.ts";

export default defineSuite<VocdoniClient, Settings>({
  name: "vocdoni",
  title: "Vocdoni JSON API",
  requirements,
  checks: section({ needs: [ANSWERED] }, [
    { ...answered, needs: [] },
    unknownMethod,
    accepted,
    ...responseChecks,
    ...requestChecks,
    ...acceptanceChecks,
    ...layoutChecks,
    ...refusalChecks,
    malformedSignature,
    ...tamperingChecks,
    ...timeChecks,
    ...windowChecks,
    ...signedResponseChecks,
    ...optionChecks,
  ]),
  forgeries,
  settings: settingsSchema,
  prepare,
  schemes: ["http", "https", "ws", "wss"],
  client: (t) => new VocdoniClient(t),
  // The Go router answers every well-formed call, whether or not it knows the method, and nothing else.
  ping: (client, { settings }) => client.unsigned({ ...settings.publicParams, method: settings.publicMethod }),
  recognises,
  vectors: [exchanges],
  replay,
  misreadings,
  signs,
  explain,
});
