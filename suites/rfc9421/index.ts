import { defineSuite } from "../../harness/index.ts";
import shapes from "../../vectors/rfc9421/shapes.json" with { type: "json" };
import { misreadings } from "../../wire/rfc9421/misreadings.ts";
import { baseChecks } from "./checks/base.ts";
import { changeChecks } from "./checks/changes.ts";
import { componentChecks } from "./checks/components.ts";
import { digestChecks } from "./checks/digest.ts";
import { inputChecks } from "./checks/input.ts";
import { policyChecks } from "./checks/policy.ts";
import { responseChecks } from "./checks/responses.ts";
import { signatureChecks } from "./checks/signature.ts";
import { syntaxChecks } from "./checks/syntax.ts";
import { Client } from "./client.ts";
import { explain, signs } from "./explain.ts";
import { forgeries } from "./forgeries.ts";
import { replay } from "./replay.ts";
import { requirements } from "./requirements.ts";
import { claims, prepare, type Settings, settings, starter } from "./settings.ts";

export default defineSuite<Client, Settings>({
  name: "rfc9421",
  title: "RFC 9421 HTTP Message Signatures",
  requirements,
  checks: [
    ...signatureChecks,
    ...forgeries.checks,
    ...syntaxChecks,
    ...changeChecks,
    ...digestChecks,
    ...policyChecks,
    ...componentChecks,
    ...inputChecks,
    ...responseChecks,
    ...baseChecks,
  ],
  forgeries,
  settings,
  prepare,
  claims,
  starter,
  client: (t) => new Client(t),
  vectors: [shapes],
  replay,
  misreadings,
  signs,
  explain,
});
