import { planChecks } from "../harness/plan/plan.ts";
import { findProtocols, type Protocol } from "../library/protocol.ts";
import { Terminal } from "../reports/terminal.ts";
import { plural } from "../reports/text.ts";

export async function list(name: string | undefined, flags: { json?: boolean }): Promise<number> {
  const protocols = await Promise.all((await findProtocols(name === undefined ? [] : [name])).map(describe));
  const terminal = new Terminal();
  const width = Math.max(...protocols.map(({ protocol }) => protocol.length));
  if (flags.json) console.log(JSON.stringify({ protocols }, null, 2));
  else if (name === undefined) for (const protocol of protocols) printCounts(protocol, terminal, width);
  else for (const protocol of protocols) printAll(protocol, terminal);
  return 0;
}

type Listing = Awaited<ReturnType<typeof describe>>;

async function describe(protocol: Protocol) {
  const [suite, reference] = [await protocol.suite(), await protocol.reference()];
  const levelOf = (requirement: string) => suite.requirements.find(({ id }) => id === requirement)?.level;
  return {
    protocol: suite.name,
    title: suite.title,
    requirements: suite.requirements,
    checks: planChecks(suite).map(({ id, requirement, kind, title, impact, needs, disruptive }) => {
      return { id, requirement, level: levelOf(requirement), kind, title, impact, needs, disruptive };
    }),
    leftOut: suite.forgeries?.leftOut ?? [],
    faults: (reference?.faults ?? []).map(({ id, breaks, summary, impact, misreading, except }) => ({
      id,
      requirement: breaks,
      summary,
      impact,
      misreading,
      except,
    })),
    variants: (reference?.variants ?? []).map(({ id, summary }) => ({ id, summary })),
    misreadings: (suite.misreadings ?? []).map(({ id, slip, mend }) => ({ id, slip, mend })),
  };
}

function printCounts(listing: Listing, terminal: Terminal, width = 0): void {
  const counts = (["requirement", "check", "fault", "variant"] as const).map((noun) =>
    plural(listing[`${noun}s`].length, noun),
  );
  terminal.say(`${listing.protocol.padEnd(width)}  ${listing.title}: ${counts.join(", ")}`);
}

function printAll(listing: Listing, terminal: Terminal): void {
  printCounts(listing, terminal);
  for (const { id, level, section, rule, untestable, claimedBy } of listing.requirements) {
    terminal.say();
    terminal.say(`${id} ${level}${claimedBy ? ` if claimed by ${claimedBy}` : ""} (${section}): ${rule}`);
    if (untestable) terminal.say(`  untestable  ${untestable}`);
    for (const check of listing.checks)
      if (check.requirement === id) terminal.say(`  ${check.kind.padEnd(10)}  ${check.id}`);
    for (const fault of listing.faults)
      if (fault.requirement === id) terminal.say(`  fault       ${fault.id}: ${fault.summary}`);
  }
  terminal.say();
  for (const { operation, kind, reason } of listing.leftOut)
    if (reason) terminal.say(`left out    ${kind} on ${operation}: ${reason}`);
  for (const { id, summary } of listing.variants) terminal.say(`variant     ${id}: ${summary}`);
  for (const { id, slip } of listing.misreadings) terminal.say(`misreading  ${id}: ${slip}`);
}
