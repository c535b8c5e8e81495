// What a reference container and its starter say to each other.
import type { Mapping, ServeOptions } from "../reference/start.ts";

/** The main listener's port inside the container. Extra listeners follow it. */
export const FIRST_PORT = 8080;

/** Copied into the running container, since the mapped ports are known only then. */
export const LAUNCH_FILE = "/tmp/launch.json";

export interface Launch extends Pick<ServeOptions, "fault" | "variant" | "config"> {
  protocol: string;
  mapping: Mapping;
}

/** The line in which the server gives the settings for a run. */
export const READY = /^ready (.*)\n/m;
