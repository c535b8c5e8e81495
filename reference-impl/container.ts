// The program in the reference image. By hand: `docker run -p 8080:8080 IMAGE <protocol> [fault]`.
import { existsSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { parseJson } from "../harness/base/json.ts";
import { unknownWord } from "../harness/base/usage-error.ts";
import { FIRST_PORT, LAUNCH_FILE, type Launch } from "../harness/launch/launch.ts";
import { MAIN_LISTENER, startReference } from "../harness/reference/start.ts";
import { REFERENCES } from "./registry.ts";

/** An orphaned container must not wait for ever. */
const LAUNCH_PATIENCE_MS = 60_000;

async function awaitLaunch(): Promise<Launch> {
  for (const deadline = Date.now() + LAUNCH_PATIENCE_MS; Date.now() < deadline; await sleep(20)) {
    const launch = existsSync(LAUNCH_FILE) ? parseJson(readFileSync(LAUNCH_FILE)) : undefined;
    if (launch) return launch as Launch;
  }
  throw new Error(`${LAUNCH_FILE} never came`);
}

// Process 1 has no default signal handlers.
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit());

const [first = "", fault] = process.argv.slice(2);
const launch: Partial<Launch> = first === "--await-launch" ? await awaitLaunch() : { protocol: first, fault };
const load = REFERENCES[launch.protocol ?? ""];
if (!load) throw unknownWord("protocol", launch.protocol ?? "", Object.keys(REFERENCES));
const reference = (await load()).default;
const unmapped = [MAIN_LISTENER, ...(reference.extraListeners ?? [])].map((name, at) => [
  name,
  { inside: FIRST_PORT + at, outside: FIRST_PORT + at },
]);
const mapping = launch.mapping ?? { host: "localhost", ports: Object.fromEntries(unmapped) };
const server = await startReference(reference, { ...launch, mapping, host: "0.0.0.0", onError: console.error });
console.log(`ready ${JSON.stringify(server.target)}`);
