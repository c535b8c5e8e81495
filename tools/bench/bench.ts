// `npm run bench`. docs/measurements.md has the method and the current figures.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { buildSync } from "esbuild";
import { badTargets } from "./bad-targets.ts";
import { writeCollection } from "./collection.ts";
import { distantRun, LATENCY_MS } from "./distant.ts";
import {
  type Around,
  CLI,
  here,
  median,
  type Recorded,
  ratio,
  timed,
  withFreshServer,
  withProxy,
} from "./processes.ts";

const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 3);
const RUNS_FOR_3000 = 550;
const DISTANT = ["didery", "vocdoni", "baoquan", "virgil", "keytalk", "rfc9421", "stripe-webhooks", "slack-webhooks"];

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

/** The contenders take turns, so that a busy moment does not fall on one of them. Gives the median of any measure. */
async function inTurns<Name extends string, Measure extends string>(
  contenders: Record<Name, () => Promise<Record<Measure, number>>>,
  rounds = ROUNDS,
) {
  const all = (Object.keys(contenders) as Name[]).map((name) => ({ name, costs: [] as Record<Measure, number>[] }));
  for (let round = 0; round < rounds; round++) for (const { name, costs } of all) costs.push(await contenders[name]());
  for (const { name, costs } of all) console.log(`${name}: ${JSON.stringify(costs)}`);
  return (measure: Measure) =>
    Object.fromEntries(all.map(({ name, costs }) => [name, median(costs.map((cost) => cost[measure]))])) as Record<
      Name,
      number
    >;
}

async function costOf(args: (string | number)[], exits = 0) {
  const { ms, peakMb } = await timed(args, exits);
  return { requests: requestsOfLastRun(), ms, peakMb };
}

/** Beforehand, so that a contender's time is not the compiler's. */
function compiled(name: string): string {
  const outfile = here(`node_modules/.${name}.mjs`);
  buildSync({ entryPoints: [here(`${name}.ts`)], outfile, format: "esm" });
  return outfile;
}

/** A run of a few seconds may fall wholly into a busy moment, where one of a minute evens those out. */
async function middleOfThree(use: (url: string) => ReturnType<typeof timed>) {
  const costs = [await withFreshServer(use), await withFreshServer(use), await withFreshServer(use)] as const;
  return costs.toSorted((a, b) => a.ms - b.ms)[1] ?? costs[0];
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
  const { padsEveryAnswer } = badTargets();
  const padsAtDistance: Around = (request, forward) => sleep(LATENCY_MS).then(() => padsEveryAnswer(request, forward));
  costs.padsAtDistance = await withFreshServer((url) => withProxy(url, padsAtDistance, (proxy) => costOf(ours(proxy))));
  return costs;
}

try {
  const exchanges = await record();
  writeFileSync(join(folder, "exchanges.json"), JSON.stringify(exchanges));
  const collection = writeCollection(exchanges, folder);
  const [newman, floor] = [compiled("newman"), compiled("floor")];
  const replay = await inTurns({
    ours: () => middleOfThree((url) => timed(ours(url, "--runs", RUNS_FOR_3000))),
    newman: () => withFreshServer((url) => timed([newman, url, collection, folder])),
    floor: () => middleOfThree((url) => timed([floor, url, join(folder, "exchanges.json")])),
  });
  const [wall, cpu] = [replay("ms"), replay("cpuMs")];
  const startup = await inTurns({ node: () => timed(["-e", ""]), help: () => timed([CLI, "--help"]) }, 11);
  const scaling = [await atRuns(20), await atRuns(200), await atRuns(2000)];
  const distant = await inTurns(Object.fromEntries(DISTANT.map((name) => [name, () => distantRun(name, folder)])));
  const serial = await distantRun("didery", folder, "--concurrency", "1");
  const latency = { serial: serial.ms, overlapped: distant("ms").didery ?? Number.NaN };
  console.log(
    JSON.stringify({
      newmanOverOurs: ratio(wall.newman, wall.ours),
      oursOverFloor: ratio(wall.ours, wall.floor),
      cpuOverFloor: ratio(cpu.ours, cpu.floor),
      exchanges: exchanges.length,
      wallMs: wall,
      cpuMs: cpu,
      overlapGain: ratio(latency.serial, latency.overlapped),
      latencyMs: latency,
      distant: { gain: distant("gain"), requests: distant("requests"), runMs: distant("runMs"), ms: distant("ms") },
      startupMs: startup("ms"),
      scaling,
      badTargets: await againstBadTargets(),
    }),
  );
} finally {
  rmSync(folder, { recursive: true });
}
