import { existsSync } from "node:fs";
import { UsageError } from "../harness/base/usage-error.ts";
import { OWNER_ONLY, writeAtomically } from "../harness/base/write-file.ts";
import { settingsTemplate } from "../harness/settings/template.ts";
import { findProtocol } from "../library/protocol.ts";

export async function init(name: string, { out }: { out?: string }): Promise<number> {
  const protocol = await findProtocol(name);
  const suite = await protocol.suite();
  const starter = suite.starter?.();
  const template = settingsTemplate(suite, protocol.builtIn ?? name, starter);
  if (out === undefined) process.stdout.write(template);
  else if (existsSync(out)) throw new UsageError(`${out} exists already, and was left as it is`);
  else writeAtomically(out, template, starter && OWNER_ONLY);
  // Standard output may be the file, so these go where the user sees them.
  for (const line of starter?.instructions ?? []) console.error(line);
  return 0;
}
