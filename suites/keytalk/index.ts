import { type Check, defineSuite, section } from "../../harness/index.ts";
import exchanges from "../../vectors/keytalk/exchanges.json" with { type: "json" };
import { misreadings } from "../../wire/keytalk/misreadings.ts";
import { authenticationChecks } from "./checks/authentication.ts";
import { authorityChecks } from "./checks/authorities.ts";
import { certificateChecks } from "./checks/certificates.ts";
import { challengeChecks, wrongAnswerChecks } from "./checks/challenges.ts";
import { credentialChecks } from "./checks/credentials.ts";
import { csrChecks } from "./checks/csr.ts";
import { downloadChecks } from "./checks/downloads.ts";
import { handshakeChecks } from "./checks/handshake.ts";
import { kerberosChecks } from "./checks/kerberos.ts";
import { modelCheck } from "./checks/model.ts";
import { afterWrongPassword, noCertificateChecks } from "./checks/no-certificate.ts";
import { passwordChecks } from "./checks/password.ts";
import { publicApiChecks } from "./checks/public-api.ts";
import { requirementChecks } from "./checks/requirements.ts";
import { sessionChecks } from "./checks/sessions.ts";
import { suspensionChecks } from "./checks/suspension.ts";
import { KeyTalkClient, WORKS } from "./client.ts";
import { explain } from "./explain.ts";
import { forgeries } from "./forgeries.ts";
import { replay } from "./replay.ts";
import { requirements } from "./requirements.ts";
import { endpoint, prepare, type Settings, settingsSchema } from "./settings.ts";

/** They come as late as their impact allows, so that an account which they lock costs few verdicts. */
const disruptiveChecks = [
  ...credentialChecks,
  ...kerberosChecks,
  afterWrongPassword,
  ...suspensionChecks,
  ...wrongAnswerChecks,
  ...passwordChecks,
  ...forgeries.checks.filter(({ disruptive }) => disruptive),
];

const inTurn = (check: Check<KeyTalkClient, Settings>): typeof check => ({
  ...check,
  run: (client, t) => client.turn.take(check, () => check.run(client, t)),
});

export default defineSuite<KeyTalkClient, Settings>({
  name: "keytalk",
  title: "KeyTalk API 2.3.1",
  requirements,
  // A check needs a login unless it says otherwise, so that a mistyped password is sent only once.
  checks: section({ needs: [WORKS.credentials] }, [
    ...section({ needs: [] }, [...handshakeChecks, ...requirementChecks]),
    ...authenticationChecks,
    ...certificateChecks,
    ...downloadChecks,
    ...csrChecks,
    ...sessionChecks,
    ...forgeries.checks.filter(({ disruptive }) => !disruptive),
    ...noCertificateChecks,
    ...publicApiChecks,
    ...section({ needs: [] }, authorityChecks),
    ...challengeChecks,
    modelCheck,
    ...section({ disruptive: true, last: true }, disruptiveChecks),
  ]).map(inTurn),
  forgeries,
  settings: settingsSchema,
  prepare,
  endpoint,
  schemes: ["https", "http"],
  client: (t) => new KeyTalkClient(t),
  // It needs no session and opens none.
  ping: (client, t) => t.http({ method: "GET", path: `/rcdp/${client.claimed.at(-1)}/eoc` }),
  vectors: [exchanges],
  replay: (vector, client) => client.turn.take({}, () => replay(vector, client)),
  misreadings,
  explain,
});
