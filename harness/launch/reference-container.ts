import { randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { GenericContainer, getContainerRuntimeClient } from "testcontainers";
import { messageOf, UsageError } from "../base/usage-error.ts";
import type { Reference } from "../model/reference.ts";
import { MAIN_LISTENER, type RunningServer, type ServeOptions } from "../reference/start.ts";
import { containerOf, startReaper } from "./engine.ts";
import { FIRST_PORT, LAUNCH_FILE, type Launch, READY } from "./launch.ts";
import { LogTail } from "./log-tail.ts";

const READY_MS = 60_000;

export interface ReferenceImage {
  start(protocol: string, reference: Reference, options: ServeOptions): Promise<RunningServer>;
  remove(): Promise<void>;
}

/** Builds the one image that holds every reference server, from a folder with the Dockerfile and the bundle. */
export async function buildReferenceImage(context: string): Promise<ReferenceImage> {
  if (!existsSync(context)) throw new UsageError(`${context} is missing; run npm run build`);
  const name = `localhost/sigconform-reference:${randomUUID()}`;
  const { BASE_IMAGE } = process.env;
  await startReaper();
  try {
    const builder = GenericContainer.fromDockerfile(context).withBuildArgs(BASE_IMAGE ? { BASE_IMAGE } : {});
    await catchingRefusal(() => builder.build(name));
  } catch (error) {
    throw new UsageError(
      `cannot build the reference image on ${BASE_IMAGE ?? "its default base"}: ${messageOf(error)}`,
    );
  }
  return {
    start: (protocol, reference, options) =>
      startInContainer(name, protocol, reference, options).catch((error: unknown) => {
        throw error instanceof UsageError
          ? error
          : new UsageError(`cannot start the ${protocol} container: ${messageOf(error)}`);
      }),
    remove: async () => void (await (await getContainerRuntimeClient()).container.dockerode.getImage(name).remove()),
  };
}

/** When the engine refuses a build, testcontainers never settles its promise and leaves the error unhandled. */
async function catchingRefusal(build: () => Promise<unknown>): Promise<void> {
  const { dockerode } = (await getContainerRuntimeClient()).container;
  const buildImage = dockerode.buildImage.bind(dockerode) as (...args: unknown[]) => Promise<unknown>;
  try {
    await new Promise((resolve, reject) => {
      const neverBuilt = (error: unknown) => new Promise(() => reject(error));
      Object.assign(dockerode, { buildImage: (...args: unknown[]) => buildImage(...args).catch(neverBuilt) });
      build().then(resolve, reject);
    });
  } finally {
    Object.assign(dockerode, { buildImage });
  }
}

/** The server learns its mapped ports before it listens, so that the URLs and certificates that it makes are right. */
async function startInContainer(image: string, protocol: string, reference: Reference, options: ServeOptions) {
  const listeners = [MAIN_LISTENER, ...(reference.extraListeners ?? [])];
  const log = new LogTail();
  const container = await containerOf(image, log)
    .withExposedPorts(...listeners.map((_, at) => FIRST_PORT + at))
    .withCommand(["--await-launch"])
    .start();
  // The reaper removes what will not stop, and the run's results must not be lost over it.
  const close = async () => void (await container.stop({ timeout: 0 }).catch(() => {}));
  try {
    const ports = listeners.map((name, at) => [
      name,
      { inside: FIRST_PORT + at, outside: container.getMappedPort(FIRST_PORT + at) },
    ]);
    const { fault, variant, config } = options;
    const launch: Launch = {
      protocol,
      fault,
      variant,
      config,
      mapping: { host: container.getHost(), ports: Object.fromEntries(ports) },
    };
    await container.copyContentToContainer([{ content: JSON.stringify(launch), target: LAUNCH_FILE, mode: 0o644 }]);

    for (const deadline = Date.now() + READY_MS; Date.now() < deadline && !log.hasEnded; await sleep(25)) {
      const [, settings] = READY.exec(log.text) ?? [];
      if (settings === undefined) continue;
      const target = JSON.parse(settings) as RunningServer["target"];
      return { url: target.url, target, close };
    }
    throw new UsageError(`the ${protocol} container did not become ready: ${(await log.lastLines()).join(" | ")}`);
  } catch (error) {
    await close();
    throw error;
  }
}
