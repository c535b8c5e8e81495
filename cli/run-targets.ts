// Works out which targets a `run` command means, from its arguments, its flags and the settings file.
import { resolve } from "node:path";
import { UsageError, unknownWord } from "../harness/base/usage-error.ts";
import type { Suite } from "../harness/index.ts";
import type { TargetSettings } from "../harness/model/target.ts";
import { expandHome } from "../harness/settings/home.ts";
import type { TargetEntry } from "../harness/settings/settings-file.ts";
import type { Origin } from "../harness/settings/validate.ts";
import { findProtocol, type Protocol } from "../library/protocol.ts";
import { pairsOf, type RunFlags } from "./run-flags.ts";
import { type Assignment, assignmentsIn, isSettingOf, withAssignments } from "./set-flag.ts";

export interface Wanted {
  suite: Suite;
  settings: TargetSettings;
  origin?: Origin;
  /** The arguments that select this target alone. */
  selector: string[];
}

export async function wantedTargets(
  protocol: string | undefined,
  url: string | undefined,
  flags: RunFlags,
): Promise<Wanted[]> {
  if (protocol !== undefined && /^\w+:\/\//.test(protocol))
    throw new UsageError("the protocol comes first: sigconform run <protocol> <url>");
  const assignments = assignmentsIn(flags.set);
  const named = protocol === undefined ? undefined : await findProtocol(protocol);
  const typed = [protocol, url].filter((word) => word !== undefined);
  if (flags.config === undefined) {
    if (!named) throw new UsageError("give a protocol and a URL, or --config FILE");
    const suite = await named.suite();
    return [
      {
        suite,
        settings: withFlags({ settings: withAssignments({}, suite, assignments) }, url, flags),
        selector: typed,
      },
    ];
  }

  const entries = (await import("../harness/settings/settings-file.ts")).readSettingsFile(flags.config);
  let chosen: (Wanted & { entry: TargetEntry })[] = [];
  for (const entry of flags.target === undefined ? entries : entriesNamed(flags.target, entries)) {
    const found = await protocolOf(entry);
    if (named && named.specifier !== found.specifier && (await named.suite()).name !== (await found.suite()).name)
      continue;
    const suite = await (named ?? found).suite();
    const ownName = entries.some((other) => other !== entry && other.name === entry.name) ? undefined : entry.name;
    const position = entries.length > 1 ? ["--target", ownName ?? String(entries.indexOf(entry) + 1)] : [];
    chosen.push({
      entry,
      suite,
      settings: entry.read(
        suite,
        url !== undefined,
        assignments.map(({ path }) => path),
      ),
      origin: entry.origin,
      selector: [...typed, ...position],
    });
  }
  if (chosen.length === 0) throw new UsageError(`${flags.config} has no target of the protocol ${protocol}`);
  if (chosen.length > 1 && url !== undefined)
    chosen = chosen.filter(
      ({ entry, suite }) =>
        entry.read(
          suite,
          false,
          assignments.map(({ path }) => path),
        ).url === url,
    );
  if (chosen.length !== 1 && (url !== undefined || flags.start || flags.image)) {
    throw new UsageError(`${flags.config} has several targets that this could mean; choose one with --target`);
  }
  // Of several targets, those that have a setting take it. One that none has is refused by the first.
  const isWanted = (assignment: Assignment) => chosen.some(({ suite }) => isSettingOf(suite, assignment));
  return chosen.map(({ suite, settings, ...rest }) => {
    const own = assignments.filter((each) => isSettingOf(suite, each) || !isWanted(each));
    const assigned = { ...settings, settings: withAssignments(settings.settings ?? {}, suite, own) };
    return { ...rest, suite, settings: withFlags(assigned, url, flags) };
  });
}

/** The protocol of each target in a settings file, whether this run takes it or not. */
export async function protocolsIn(config: string | undefined): Promise<string[]> {
  if (config === undefined) return [];
  const entries = (await import("../harness/settings/settings-file.ts")).readSettingsFile(config);
  const nameOf = async (found: Protocol) => found.builtIn ?? (await found.suite()).name;
  // A suite that does not load is the business of the run that takes it.
  return (await Promise.all(entries.map((entry) => protocolOf(entry).then(nameOf, () => [])))).flat();
}

/** Targets of different protocols may share a name, such as "staging". */
function entriesNamed(name: string, entries: TargetEntry[]): TargetEntry[] {
  const named = entries.filter((each) => each.name === name);
  if (named.length > 0) return named;
  const atPosition = /^\d+$/.test(name) ? entries[Number(name) - 1] : undefined;
  if (atPosition) return [atPosition];
  throw unknownWord(
    "target",
    name,
    entries.map((each, at) => each.name ?? String(at + 1)),
  );
}

function protocolOf({ protocol, origin }: TargetEntry): Promise<Protocol> {
  return findProtocol(protocol, origin.directory).catch((error: unknown) => {
    throw error instanceof UsageError ? new UsageError(origin.locate(["protocol"]) + error.message) : error;
  });
}

/** The command line wins over the file. Its paths start from the working folder, not from the file's. */
function withFlags(settings: TargetSettings, url: string | undefined, flags: RunFlags): TargetSettings {
  const material = (value: string | undefined) =>
    value === undefined || /-----BEGIN|^\s*\{|^[\w+/=\s]{200,}$/.test(value) ? value : resolve(expandHome(value));
  const headers = pairsOf(flags.header, ":", "--header");
  const isReplaced = (name: string) => Object.keys(headers).some((given) => given.toLowerCase() === name.toLowerCase());
  const { tls = {} } = settings;
  return {
    ...settings,
    url: url ?? settings.url,
    headers: {
      ...Object.fromEntries(Object.entries(settings.headers ?? {}).filter(([name]) => !isReplaced(name))),
      ...headers,
    },
    tls: {
      ca: material(flags.ca) ?? tls.ca,
      cert: material(flags.cert) ?? tls.cert,
      key: material(flags.key) ?? tls.key,
      passphrase: flags.passphrase ?? tls.passphrase,
      insecure: flags.insecure ?? tls.insecure,
    },
    allowDisruptive: flags.allowDisruptive ?? settings.allowDisruptive,
  };
}
