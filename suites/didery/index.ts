import { defineSuite, dig, section } from "../../harness/index.ts";
import exchanges from "../../vectors/didery/exchanges.json" with { type: "json" };
import { misreadings } from "../../wire/didery/misreadings.ts";
import { addressingChecks } from "./checks/addressing.ts";
import { answerChecks } from "./checks/answers.ts";
import { basicChecks } from "./checks/basics.ts";
import { blobChecks } from "./checks/blob.ts";
import { deletionChecks } from "./checks/deletion.ts";
import { errorChecks } from "./checks/errors.ts";
import { inceptionChecks } from "./checks/inception.ts";
import { listChecks } from "./checks/lists.ts";
import { modelCheck } from "./checks/model.ts";
import { replayChecks } from "./checks/replay.ts";
import { revocationChecks } from "./checks/revocation.ts";
import { rotationChecks } from "./checks/rotation.ts";
import { signatureChecks } from "./checks/signature.ts";
import { signatureHeaderChecks } from "./checks/signature-header.ts";
import { validationChecks } from "./checks/validation.ts";
import { DideryClient } from "./client.ts";
import { explain, signs } from "./explain.ts";
import { forgeries } from "./forgeries.ts";
import { afterRevocation } from "./operations.ts";
import { ranked } from "./order.ts";
import { replay } from "./replay.ts";
import { requirements } from "./requirements.ts";

export default defineSuite<DideryClient>({
  name: "didery",
  title: "didery public API",
  requirements,
  checks: section(
    {},
    [
      ...basicChecks,
      ...answerChecks,
      ...forgeries.checks,
      ...signatureChecks,
      ...signatureHeaderChecks,
      ...inceptionChecks,
      ...rotationChecks,
      ...replayChecks,
      ...blobChecks,
      ...deletionChecks,
      ...errorChecks,
      modelCheck,
      ...revocationChecks,
      ...addressingChecks,
      ...listChecks,
      ...validationChecks,
    ]
      .map(afterRevocation)
      .map(ranked),
  ),
  forgeries,
  client: (t) => new DideryClient(t),
  ping: (client) => client.read("history", client.identity().did),
  recognises: ({ json }) => dig(json, "title") !== undefined,
  vectors: [exchanges],
  replay,
  misreadings,
  signs,
  explain,
});
