import { defineSuite } from "../../harness/index.ts";
import exchanges from "../../vectors/virgil/exchanges.json" with { type: "json" };
import { PATHS } from "../../wire/virgil/messages.ts";
import { misreadings } from "../../wire/virgil/misreadings.ts";
import { recognises } from "./answer.ts";
import { accessTokenChecks } from "./checks/access-token.ts";
import { basicChecks } from "./checks/basics.ts";
import { cardIdChecks } from "./checks/card-id.ts";
import { encryptionChecks } from "./checks/encryption.ts";
import { errorChecks, shapeCheck } from "./checks/errors.ts";
import { identityChecks } from "./checks/identity.ts";
import { modelCheck, ownCardCheck } from "./checks/model.ts";
import { passwordChecks } from "./checks/password.ts";
import { oldIdCheck, requestIdChecks } from "./checks/request-id.ts";
import { signatureChecks } from "./checks/signature.ts";
import { storeChecks } from "./checks/store.ts";
import { VirgilClient } from "./client.ts";
import { basePathOf } from "./discovery.ts";
import { explain, signs } from "./explain.ts";
import { checksAndForgeries } from "./flaws.ts";
import { replay } from "./replay.ts";
import { requirements } from "./requirements.ts";
import { prepare, type Settings, settingsSchema } from "./settings.ts";

export default defineSuite<VirgilClient, Settings>({
  name: "virgil",
  title: "Virgil Private Keys Service v3",
  requirements,
  ...checksAndForgeries([
    ...basicChecks,
    shapeCheck,
    ...accessTokenChecks,
    ...signatureChecks,
    ...requestIdChecks,
    ...identityChecks,
    ...passwordChecks,
    ...storeChecks,
    ...cardIdChecks,
    ...encryptionChecks,
    ownCardCheck,
    modelCheck,
    oldIdCheck,
    ...errorChecks,
  ]),
  settings: settingsSchema,
  prepare,
  client: (t) => new VirgilClient(t),
  ping: (_, t) => t.http({ method: "GET", path: basePathOf(t) + PATHS.grab }),
  recognises,
  vectors: [exchanges],
  replay,
  misreadings,
  signs,
  explain,
});
