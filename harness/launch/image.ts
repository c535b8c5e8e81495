import type { StartedTestContainer } from "testcontainers";
import { messageOf, UsageError } from "../base/usage-error.ts";
import type { Supervised } from "../run/watchdog.ts";
import { containerOf, engineAnswers, NO_ENGINE, startReaper } from "./engine.ts";
import { LogTail } from "./log-tail.ts";

export interface ImageOptions {
  image: string;
  /** The port that the server listens on inside the container. */
  port: number;
  environment: Record<string, string>;
  startupMs: number;
}

/** Starts the user's image. A restart is a new container on the same host port. */
export async function startImage(options: ImageOptions): Promise<Supervised & { host: string; port: number }> {
  if (!(await engineAnswers())) throw new UsageError(`--image needs a container engine, but ${NO_ENGINE}`);
  await startReaper();
  let log = new LogTail();
  const launch = (hostPort?: number): Promise<StartedTestContainer> => {
    log = new LogTail();
    const exposed = hostPort === undefined ? options.port : { container: options.port, host: hostPort };
    return containerOf(options.image, log).withExposedPorts(exposed).withEnvironment(options.environment).start();
  };

  let container: StartedTestContainer | undefined = await launch().catch((error: unknown) => {
    throw new UsageError(`cannot start the image ${options.image}: ${messageOf(error)}`);
  });
  const port = container.getMappedPort(options.port);
  const stop = async () => {
    // The reaper removes what will not stop, and the run's results must not be lost over it.
    await container?.stop({ timeout: 0 }).catch(() => {});
    container = undefined;
  };
  return {
    host: container.getHost(),
    port,
    startupMs: options.startupMs,
    hasExited: () => log.hasEnded || container === undefined,
    lastLogLines: () => log.lastLines(),
    async restart() {
      await stop();
      container = await launch(port).catch(() => undefined);
    },
    stop,
  };
}
