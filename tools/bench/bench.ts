// `npm run bench`. docs/measurements.md has the method and the current figures.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { buildSync } from "esbuild";
import { badTargets } from "./bad-targets.ts";
import { writeCollection } from "./collection.ts";
import { type Around, CLI, here, median, type Recorded, timed, withFreshServer, withProxy } from "./processes.ts";

const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 3);
const RUNS_FOR_3000 = 750;
const LATENCY_MS = 50;
const PEAK_MEMORY = "data:text/javascript,process.on('exit',()=>console.error(process.resourceUsage().maxRSS))";

const folder = mkdtempSync(join(tmpdir(), "sigconform-bench-"));
const ours = (url: string, ...flags: (string | number)[]) => [
  CLI,
  "run",
  "didery",
  url,
  "--seed",
  "1",
  "--out",
  folder,
  ...flags,
];
const requestsOfLastRun = () => JSON.parse(readFileSync(join(folder, "report.json"), "utf8")).targets[0].requests;
const ratio = (a: number, b: number) => Math.round((a / b) * 100) / 100;

/** One exchange at a time, so that replaying them in this order gives the same statuses. */
async function record() {
  const exchanges: Recorded[] = [];
  let queue: Promise<unknown> = Promise.resolve();
  const around: Around = (
    { headers: { host: _, connection: __, "content-length": ___, ...headers }, ...request },
    forward,
  ) => {
    const answered = queue.then(forward).then((answer) => {
      exchanges.push({ ...request, headers, body: request.body.toString("base64"), status: answer.status });
      return answer;
    });
    queue = answered;
    return answered;
  };
  await withFreshServer((url) => withProxy(url, around, (proxy) => timed(ours(proxy, "--runs", RUNS_FOR_3000))));
  if (exchanges.length < 3000) throw new Error(`only ${exchanges.length} exchanges were recorded`);
  return exchanges;
}

/** The contenders take turns, so that a busy moment does not fall on one of them. */
async function medians<Name extends string>(contenders: Record<Name, () => Promise<{ ms: number }>>, rounds = ROUNDS) {
  const all = (Object.keys(contenders) as Name[]).map((name) => ({ name, times: [] as number[] }));
  for (let round = 0; round < rounds; round++)
    for (const { name, times } of all) times.push((await contenders[name]()).ms);
  for (const { name, times } of all) console.log(`${name}: ${times.map(Math.round).join(", ")} ms`);
  return Object.fromEntries(all.map(({ name, times }) => [name, Math.round(median(times))])) as Record<Name, number>;
}

async function costOf(args: (string | number)[], exits = 0) {
  const { ms, stderr } = await timed(["--import", PEAK_MEMORY, ...args], exits);
  return { requests: requestsOfLastRun(), ms: Math.round(ms), peakMb: Math.round(Number(stderr) / 1024) };
}

const atRuns = async (runs: number) => ({
  runs,
  ...(await withFreshServer((url) => costOf(ours(url, "--runs", runs)))),
});

async function againstBadTargets() {
  const costs: Record<string, unknown> = {};
  for (const [name, around] of Object.entries(badTargets())) {
    const exits = name === "padsEveryAnswer" ? 0 : 3;
    costs[name] = await withFreshServer((url) => withProxy(url, around, (proxy) => costOf(ours(proxy), exits)));
  }
  return costs;
}

const distant =
  (...flags: string[]) =>
  () =>
    withFreshServer((url) =>
      withProxy(
        url,
        (_, forward) => sleep(LATENCY_MS).then(forward),
        (proxy) => timed(ours(proxy, ...flags)),
      ),
    );

try {
  const exchanges = await record();
  writeFileSync(join(folder, "exchanges.json"), JSON.stringify(exchanges));
  const collection = writeCollection(exchanges, folder);
  const newman = [here("node_modules/newman/bin/newman.js"), "run", collection, "--silent", "--working-dir", folder];
  // Compiled beforehand, so that its time is not the compiler's.
  const floor = here("node_modules/.floor.mjs");
  buildSync({ entryPoints: [here("floor.ts")], outfile: floor, format: "esm" });
  const wall = await medians({
    ours: () => withFreshServer((url) => timed(ours(url, "--runs", RUNS_FOR_3000))),
    newman: () => withFreshServer((url) => timed([...newman, "--env-var", `base=${url}`])),
    floor: () => withFreshServer((url) => timed([floor, url, join(folder, "exchanges.json")])),
  });
  const startup = await medians({ node: () => timed(["-e", ""]), help: () => timed([CLI, "--help"]) }, 11);
  const scaling = [await atRuns(20), await atRuns(200), await atRuns(2000)];
  const latency = await medians({ serial: distant("--concurrency", "1"), overlapped: distant() }, 1);
  console.log(
    JSON.stringify({
      newmanOverOurs: ratio(wall.newman, wall.ours),
      oursOverFloor: ratio(wall.ours, wall.floor),
      exchanges: exchanges.length,
      wallMs: wall,
      overlapGain: ratio(latency.serial, latency.overlapped),
      latencyMs: latency,
      startupMs: startup,
      scaling,
      badTargets: await againstBadTargets(),
    }),
  );
} finally {
  rmSync(folder, { recursive: true });
}
