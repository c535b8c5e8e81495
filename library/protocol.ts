import { UsageError } from "../harness/base/usage-error.ts";
import type { Reference, Suite } from "../harness/index.ts";
import { REFERENCES } from "../reference-impl/registry.ts";
import { SUITES } from "../suites/registry.ts";

/** A built-in protocol's name, a path to a suite's module or folder, a package's name, or a suite itself. */
export type ProtocolSource = string | { suite: Suite; reference?: Reference };

export interface Protocol {
  suite(): Promise<Suite>;
  /** Undefined for an outside suite that has no reference server. */
  reference(): Promise<Reference | undefined>;
  /** Its name in the registry, if it is there. */
  builtIn?: string;
  /** Names it from any folder. */
  specifier: string;
}

export const BUILT_IN_NAMES = Object.keys(SUITES);

export async function findProtocol(source: ProtocolSource, directory = process.cwd()): Promise<Protocol> {
  const builtIn =
    typeof source === "string" ? BUILT_IN_NAMES.find((name) => name === source.trim().toLowerCase()) : undefined;
  const loadSuite = builtIn && SUITES[builtIn];
  if (loadSuite) {
    return {
      suite: async () => (await loadSuite()).default,
      reference: async () => (await REFERENCES[builtIn]?.())?.default,
      builtIn,
      specifier: builtIn,
    };
  }
  const { suite, reference, specifier } =
    typeof source === "string"
      ? await (await import("./outside-suite.ts")).loadOutsideSuite(source, directory)
      : { ...source, specifier: source.suite.name };
  return { suite: async () => suite, reference: async () => reference, specifier };
}

export async function referenceOf(protocol: Protocol): Promise<Reference> {
  const reference = await protocol.reference();
  if (reference) return reference;
  throw new UsageError(`${protocol.specifier} has no reference server: its module does not export "reference"`);
}

/** The named protocols, or all that are built in. */
export function findProtocols(names: readonly string[]): Promise<Protocol[]> {
  return Promise.all((names.length > 0 ? names : BUILT_IN_NAMES).map((name) => findProtocol(name)));
}
