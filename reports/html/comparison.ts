// Several results in one page: an overview, what changed between runs of one target, and targets side by side.

import { groupBy } from "../../harness/base/group-by.ts";
import type { CheckResult } from "../../harness/model/result.ts";
import { headlineOf, isFinding, labelOf, standingOf, verdictReason } from "../digest.ts";
import { oneLine, sentence } from "../text.ts";
import { type Content, html, type Markup } from "./markup.ts";
import { badge, checkLink, type Placed, timeOf } from "./parts.ts";
import { outcomeBar } from "./summary.ts";

const MAX_UNTESTED_ROWS = 12;

const oldestFirst = (runs: Placed[]) => runs.toSorted((a, b) => a.target.startedAt.localeCompare(b.target.startedAt));

export function overview(all: Placed[]): Markup {
  const conforming = all.filter(({ target }) => target.verdict === "conforms").length;
  return html`<section><h2>${conforming} of ${all.length} results conform</h2><ul class="overview">${all.map(
    (placed) => {
      const { target } = placed;
      return html`<li>${badge(standingOf(target), headlineOf(target))}
      <div><a href="#${placed.anchor}"><b>${labelOf(target)}</b></a> <span class="muted">${timeOf(target)}</span><p>${verdictReason(target)}</p></div>
      <div>${outcomeBar(placed)}</div></li>`;
    },
  )}</ul></section>`;
}

export function comparisons(all: Placed[]): Content {
  return [...groupBy(all, ({ target }) => target.protocol).values()].map((sameProtocol) => {
    const byTarget = groupBy(sameProtocol, ({ target }) => target.name ?? target.url.replace(/\/+$/, ""));
    const histories = [...byTarget.values()].map(oldestFirst);
    const pairs = histories.flatMap((runs) => (runs.length > 1 ? [runs.slice(-2) as [Placed, Placed]] : []));
    // A server on a new port is a new URL, so two results may be runs of one target unless both have names.
    if (sameProtocol.length === 2 && pairs.length === 0 && sameProtocol.some(({ target }) => !target.name))
      return [matrix(sameProtocol), changes(oldestFirst(sameProtocol) as [Placed, Placed])];
    return [pairs.map(changes), byTarget.size > 1 && matrix(sameProtocol)];
  });
}

function changes([before, after]: [Placed, Placed]): Markup {
  const earlier = new Map(before.target.checks.map((check) => [check.id, check]));
  const where = (isChange: (was: CheckResult | undefined, now: CheckResult) => boolean) =>
    after.target.checks.filter((check) => isChange(earlier.get(check.id), check));
  const isUntested = ({ outcome }: CheckResult) => outcome === "blocked" || outcome === "skip";
  const groups = {
    "Newly failing": where((was, now) => isFinding(now) && was?.outcome !== now.outcome && was?.outcome !== "fail"),
    Fixed: where((was, now) => now.outcome === "pass" && was !== undefined && isFinding(was)),
    // A failure that is now blocked has not been fixed.
    "Failed before, not tested now": where((was, now) => isUntested(now) && was !== undefined && isFinding(was)),
    "Passed before, blocked now": where((was, now) => now.outcome === "blocked" && was?.outcome === "pass"),
  };
  const item = (check: CheckResult) =>
    html`<li>${badge(check.outcome)}<span><code>${checkLink(after, check.id)}</code> ${sentence(oneLine(check.message, 200))}</span></li>`;
  const describe = ({ target }: Placed) => `${target.name ?? target.url}, ${timeOf(target)}`;
  return html`<section class="changes"><h2>What changed in ${after.target.protocol}</h2>
    <p class="muted">From ${describe(before)}, to ${describe(after)}.</p>
    ${Object.entries(groups).map(
      ([name, checks], at) =>
        (at < 2 || checks.length > 0) &&
        html`<details ${at < 2 && html`open`}><summary><b>${name}: ${checks.length}</b></summary><ul class="short">${checks.map(item)}</ul></details>`,
    )}</section>`;
}

function matrix(columns: [Placed, ...Placed[]]): Markup {
  const ids = [...new Set(columns.flatMap(({ target }) => target.checks.map((check) => check.id)))];
  const rows = ids.map((id) => ({
    id,
    cells: columns.map((placed) => ({ placed, check: placed.target.checks.find((check) => check.id === id) })),
  }));
  const isUniform = ({ cells }: (typeof rows)[number]) => cells.every(({ check }) => check?.outcome === "pass");
  const hasFinding = ({ cells }: (typeof rows)[number]) => cells.some(({ check }) => check && isFinding(check));
  const nameOf = ({ target }: Placed) => target.name ?? target.url;
  const heading = (placed: Placed) =>
    html`<th><a href="#${placed.anchor}">${nameOf(placed)}</a>${
      columns.some((other) => other !== placed && nameOf(other) === nameOf(placed)) &&
      html` <span class="muted">${timeOf(placed.target)}</span>`
    }</th>`;
  const table = (some: typeof rows) => html`<div class="scroll" tabindex="0"><table class="matrix">
    <thead><tr><th>Check</th>${columns.map(heading)}</tr></thead>
    <tbody>${some.map(({ id, cells }) => html`<tr><th scope="row"><code>${id}</code></th>${cells.map(({ placed, check }) => html`<td>${check ? checkLink(placed, id, badge(check.outcome)) : "absent"}</td>`)}</tr>`)}</tbody>
  </table></div>`;
  const [uniform, findings] = [rows.filter(isUniform), rows.filter(hasFinding)];
  const untested = rows.filter((row) => !isUniform(row) && !hasFinding(row));
  // One unreachable target would otherwise put every check between the reader and the findings.
  const isFolded = untested.length > MAX_UNTESTED_ROWS;
  const shown = isFolded ? findings : [...findings, ...untested];
  return html`<section><h2>${columns[0].target.protocol}, side by side</h2>${shown.length > 0 && table(shown)}
    ${isFolded && html`<details><summary>${untested.length} checks did not run everywhere</summary>${table(untested)}</details>`}
    ${uniform.length > 0 && html`<details><summary>${uniform.length} checks pass everywhere</summary>${table(uniform)}</details>`}</section>`;
}
