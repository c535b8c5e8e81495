import { join } from "node:path";
import { messageOf, UsageError } from "../harness/base/usage-error.ts";
import { chooseDepartures, type RunningServer, type ServeOptions, startReference } from "../harness/reference/start.ts";
import { PACKAGE_ROOT } from "./package.ts";
import { type Protocol, referenceOf } from "./protocol.ts";

export type Engine = "auto" | "container" | "process";

/** Starts reference servers, in containers or in this process. */
export interface Launcher {
  start(protocol: Protocol, options: ServeOptions): Promise<RunningServer>;
  close(): Promise<void>;
}

const IN_PROCESS: Launcher = {
  start: async (protocol, options) => startReference(await referenceOf(protocol), options),
  close: async () => {},
};

/** `say` is told where the servers will run, and why. */
export async function openLauncher(
  engine: Engine,
  protocols: Protocol[],
  say: (news: string) => void,
): Promise<Launcher> {
  if (engine === "process") {
    say("The reference servers run in this process.");
    return IN_PROCESS;
  }
  const fallBack = (error: unknown) => {
    if (engine === "container" || !(error instanceof UsageError)) throw error;
    say(`The reference servers run in this process: ${error.message}.`);
    return IN_PROCESS;
  };
  return inContainers(protocols, say, fallBack).catch(fallBack);
}

async function inContainers(
  protocols: Protocol[],
  say: (news: string) => void,
  fallBack: (error: unknown) => Launcher,
): Promise<Launcher> {
  const outsider = protocols.find((protocol) => !protocol.builtIn);
  if (outsider)
    throw new UsageError(`the reference image holds the built-in protocols only, and not ${outsider.specifier}`);
  const { engineAnswers, NO_ENGINE } = await import("../harness/launch/engine.ts");
  if (!(await engineAnswers())) throw new UsageError(NO_ENGINE);
  const { buildReferenceImage } = await import("../harness/launch/reference-container.ts");
  const image = await buildReferenceImage(join(PACKAGE_ROOT, "dist", "container"));
  say("The reference servers run in containers.");
  return {
    async start(protocol, options) {
      const reference = await referenceOf(protocol);
      chooseDepartures(reference, options);
      return image
        .start(protocol.specifier, reference, options)
        .catch((error) => fallBack(error).start(protocol, options));
    },
    close: () => image.remove().catch((error) => say(`The reference image could not be removed: ${messageOf(error)}`)),
  };
}
