import { once } from "node:events";
import { stringify } from "yaml";
import { messageOf } from "../harness/base/usage-error.ts";
import { OWNER_ONLY, writeAtomically } from "../harness/base/write-file.ts";
import type { Handled } from "../harness/model/reference.ts";
import { configSchemaOf, startReference } from "../harness/reference/start.ts";
import { mapStrings } from "../harness/settings/schema-walk.ts";
import { SETTINGS_VERSION } from "../harness/settings/settings-file.ts";
import { YamlFile } from "../harness/settings/yaml-file.ts";
import { findProtocol, referenceOf } from "../library/protocol.ts";
import { Terminal } from "../reports/terminal.ts";
import { oneLine } from "../reports/text.ts";
import { interruptSignal } from "./interrupt.ts";
import { Recorder } from "./recorder.ts";

interface ServeFlags {
  port: number;
  host: string;
  fault?: string;
  variant?: string;
  config?: string;
  writeConfig?: string;
  record?: string;
}

export async function serve(name: string, flags: ServeFlags): Promise<number> {
  const protocol = await findProtocol(name);
  const reference = await referenceOf(protocol);
  const origin = flags.config === undefined ? undefined : new YamlFile(flags.config, { variables: true });
  const terminal = new Terminal();
  const recorder = flags.record === undefined ? undefined : new Recorder(flags.record);
  const stopped = once(interruptSignal(), "abort");
  const server = await startReference(reference, {
    ...flags,
    origin,
    config: origin?.read([], configSchemaOf(reference)) as Record<string, unknown> | undefined,
    onHandled: (handled) => terminal.say(describe(handled) + save(recorder, handled)),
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

function describe({ request, response, refusal }: Handled): string {
  // The query is left off, as it may hold a password.
  if (!refusal)
    return `${response.status < 400 ? "accepted" : "refused"} ${oneLine(`${request.method} ${request.path}`, 200)}: ${response.status}`;
  const mistake = refusal.misreading?.();
  const cause = mistake ? ` Likely cause (${mistake.id}): the client ${mistake.slip}. ${mistake.mend}` : "";
  return `refused ${oneLine(refusal.request, 200)}: ${refusal.requirement}: ${oneLine(refusal.reason, 300)}${cause}`;
}

/** A full disk must not change what the client is answered. */
function save(recorder: Recorder | undefined, handled: Handled): string {
  try {
    return recorder ? ` [${recorder.save(handled)}]` : "";
  } catch (error) {
    return ` [not recorded: ${messageOf(error)}]`;
  }
}
