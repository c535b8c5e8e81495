import { once } from "node:events";
import { stringify } from "yaml";
import { writeAtomically } from "../harness/base/write-file.ts";
import { configSchemaOf, startReference } from "../harness/reference/start.ts";
import { mapStrings } from "../harness/settings/schema-walk.ts";
import { SETTINGS_VERSION } from "../harness/settings/settings-file.ts";
import { YamlFile } from "../harness/settings/yaml-file.ts";
import { findProtocol, referenceOf } from "../library/protocol.ts";
import { Terminal } from "../reports/terminal.ts";
import { oneLine } from "../reports/text.ts";
import { interruptSignal } from "./interrupt.ts";

interface ServeFlags {
  port: number;
  host: string;
  fault?: string;
  variant?: string;
  config?: string;
  writeConfig?: string;
}

const OWNER_ONLY = 0o600;

export async function serve(name: string, flags: ServeFlags): Promise<number> {
  const protocol = await findProtocol(name);
  const reference = await referenceOf(protocol);
  const origin = flags.config === undefined ? undefined : new YamlFile(flags.config, { variables: true });
  const terminal = new Terminal();
  const stopped = once(interruptSignal(), "abort");
  const server = await startReference(reference, {
    ...flags,
    origin,
    config: origin?.read([], configSchemaOf(reference)) as Record<string, unknown> | undefined,
    onRefusal({ request, requirement, reason, misreading }) {
      const slip = misreading?.();
      const cause = slip ? ` Likely cause (${slip.id}): the client ${slip.slip}. ${slip.mend}` : "";
      terminal.say(`refused ${oneLine(request, 200)}: ${requirement}: ${oneLine(reason, 300)}${cause}`);
    },
    onError: (error) => terminal.say(`internal error: ${error instanceof Error ? error.stack : error}`),
  });
  try {
    if (flags.writeConfig !== undefined) {
      const target = mapStrings(server.target, (text) => text.replaceAll("${", () => "$${")) as object;
      const settings = { formatVersion: SETTINGS_VERSION, targets: [{ protocol: protocol.specifier, ...target }] };
      const text = flags.writeConfig.endsWith(".json")
        ? JSON.stringify(settings, null, 2)
        : stringify(settings, { lineWidth: 0, aliasDuplicateObjects: false });
      writeAtomically(flags.writeConfig, text, OWNER_ONLY);
    }
    const departures = [
      flags.variant && ` as the variant ${flags.variant}`,
      flags.fault && ` with the fault ${flags.fault}`,
    ];
    terminal.say(`${name}${departures.filter(Boolean).join("")} is listening on ${server.url}`);
    for (const [listener, url] of Object.entries(server.extraUrls ?? {}))
      terminal.say(`Its ${listener} listener is at ${url}`);
    await stopped;
  } finally {
    await server.close();
  }
  return 0;
}
