// Importing this module loads testcontainers, so it is only ever imported on demand.
import { setTimeout as sleep } from "node:timers/promises";
import {
  GenericContainer,
  getContainerRuntimeClient,
  getReaper,
  StartupCheckStrategy,
  type StartupStatus,
} from "testcontainers";
import { messageOf, UsageError } from "../base/usage-error.ts";
import type { LogTail } from "./log-tail.ts";

const ENGINE_PATIENCE_MS = 15_000;

export const NO_ENGINE = "no container engine answers; start Docker or Podman, or point DOCKER_HOST at one";

export function engineAnswers(): Promise<boolean> {
  const answers = getContainerRuntimeClient().then(
    () => true,
    () => false,
  );
  return Promise.race([answers, sleep(ENGINE_PATIENCE_MS, false, { ref: false })]);
}

/** testcontainers starts a container of its own with the first of ours, and a failure would be put down to that one. */
export async function startReaper(): Promise<void> {
  try {
    await getReaper(await getContainerRuntimeClient());
  } catch (error) {
    const advice = "name a mirror of it in RYUK_CONTAINER_IMAGE, or set TESTCONTAINERS_RYUK_DISABLED=true";
    throw new UsageError(
      `cannot start Ryuk, the reaper with which testcontainers cleans up: ${messageOf(error)}; ${advice}`,
    );
  }
}

/** Readiness is judged from outside, by the protocol. The default strategy would need a shell in the image. */
class NoWait extends StartupCheckStrategy {
  async checkStartupState(): Promise<StartupStatus> {
    return "SUCCESS";
  }
}

/** A container whose output goes to `log`. */
export function containerOf(image: string, log: LogTail): GenericContainer {
  return new GenericContainer(image).withWaitStrategy(new NoWait()).withLogConsumer((stream) => {
    stream.on("data", log.append);
    for (const event of ["end", "close", "error"]) {
      stream.on(event, () => {
        log.hasEnded = true;
      });
    }
  });
}
