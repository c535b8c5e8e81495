import { existsSync } from "node:fs";
import { UsageError } from "../harness/base/usage-error.ts";
import { writeAtomically } from "../harness/base/write-file.ts";
import { settingsTemplate } from "../harness/settings/template.ts";
import { findProtocol } from "../library/protocol.ts";

export async function init(name: string, { out }: { out?: string }): Promise<number> {
  const protocol = await findProtocol(name);
  const template = settingsTemplate(await protocol.suite(), protocol.builtIn ?? name);
  if (out === undefined) process.stdout.write(template);
  else if (existsSync(out)) throw new UsageError(`${out} exists already, and was left as it is`);
  else writeAtomically(out, template);
  return 0;
}
