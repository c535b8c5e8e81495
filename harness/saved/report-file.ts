import reportSchema from "../../schemas/report.schema.json" with { type: "json" };
import { createAjv } from "../base/ajv.ts";
import { dig } from "../base/json.ts";
import { messageOf, UsageError } from "../base/usage-error.ts";
import { FORMAT_VERSION, type Report } from "../model/result.ts";
import type { Check } from "../model/suite.ts";
import { assertNotNewer } from "../settings/settings-file.ts";
import { readText } from "../settings/text-file.ts";
import { withCauses } from "./migration.ts";

/** Reads a saved report.json. One without causes gets them, with the help of the `declared` checks. */
export function readReport(path: string, declared: readonly Check[] = []): Report {
  const text = readText(path);
  let report: unknown;
  try {
    report = JSON.parse(text);
  } catch (error) {
    const position = /position (\d+)/.exec(messageOf(error))?.[1];
    const line = position === undefined ? "" : `:${text.slice(0, Number(position)).split("\n").length}`;
    throw new UsageError(`${path}${line}: this is not JSON: ${messageOf(error)}`);
  }
  assertNotNewer(path, dig(report, "formatVersion"), FORMAT_VERSION);
  const validate = createAjv().compile<Report>(reportSchema);
  if (validate(report)) return { ...report, targets: report.targets.map((target) => withCauses(target, declared)) };
  const [error] = validate.errors ?? [];
  throw new UsageError(`${path} is not a sigconform report: ${error?.instancePath || "it"} ${error?.message}`);
}
