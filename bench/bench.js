// `npm run bench`. docs/measurements.md has the method and the current figures.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { badTargets } from "./bad-targets.js";
import { writeCollection } from "./collection.js";
import { CLI, here, median, timed, withFreshServer, withProxy } from "./processes.js";

const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 3);
const RUNS_FOR_3000 = 750;
const LATENCY_MS = 50;
const PEAK_MEMORY = "data:text/javascript,process.on('exit',()=>console.error(process.resourceUsage().maxRSS))";

const folder = mkdtempSync(join(tmpdir(), "sigconform-bench-"));
const ours = (url, ...flags) => [CLI, "run", "didery", url, "--seed", "1", "--out", folder, ...flags];
const requestsOfLastRun = () => JSON.parse(readFileSync(join(folder, "report.json"), "utf8")).targets[0].requests;
const ratio = (a, b) => Math.round((a / b) * 100) / 100;

/** One exchange at a time, so that replaying them in this order gives the same statuses. */
async function record() {
  const exchanges = [];
  let queue = Promise.resolve();
  const around = ({ headers: { host: _, connection: __, "content-length": ___, ...headers }, ...request }, forward) => {
    queue = queue.then(forward).then((answer) => {
      exchanges.push({ ...request, headers, body: request.body.toString("base64"), status: answer.status });
      return answer;
    });
    return queue;
  };
  await withFreshServer((url) => withProxy(url, around, (proxy) => timed(ours(proxy, "--runs", RUNS_FOR_3000))));
  if (exchanges.length < 3000) throw new Error(`only ${exchanges.length} exchanges were recorded`);
  return exchanges;
}

/** The contenders take turns, so that a busy moment does not fall on one of them. */
async function medians(contenders, rounds = ROUNDS) {
  const times = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const [name, measure] of Object.entries(contenders)) times[name].push((await measure()).ms);
  }
  for (const [name, all] of Object.entries(times)) console.log(`${name}: ${all.map(Math.round).join(", ")} ms`);
  return Object.fromEntries(Object.entries(times).map(([name, all]) => [name, Math.round(median(all))]));
}

async function costOf(args, exits) {
  const { ms, stderr } = await timed(["--import", PEAK_MEMORY, ...args], exits);
  return { requests: requestsOfLastRun(), ms: Math.round(ms), peakMb: Math.round(Number(stderr) / 1024) };
}

const atRuns = async (runs) => ({ runs, ...(await withFreshServer((url) => costOf(ours(url, "--runs", runs)))) });

async function againstBadTargets() {
  const costs = {};
  for (const [name, around] of Object.entries(badTargets())) {
    const exits = name === "padsEveryAnswer" ? 0 : 3;
    costs[name] = await withFreshServer((url) => withProxy(url, around, (proxy) => costOf(ours(proxy), exits)));
  }
  return costs;
}

const distant =
  (...flags) =>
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
  const wall = await medians({
    ours: () => withFreshServer((url) => timed(ours(url, "--runs", RUNS_FOR_3000))),
    newman: () => withFreshServer((url) => timed([...newman, "--env-var", `base=${url}`])),
    floor: () => withFreshServer((url) => timed([here("floor.js"), url, join(folder, "exchanges.json")])),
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
