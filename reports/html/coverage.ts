// The specification section by section: as a picture, and then with every check.

import { groupBy } from "../../harness/base/group-by.ts";
import type { CheckResult, RequirementResult, TargetResult } from "../../harness/model/result.ts";
import { isFinding, readingsOf } from "../digest.ts";
import { plural, sentence } from "../text.ts";
import { type Content, html, type Markup } from "./markup.ts";
import { badge, checkLink, filterable, idOf, type Placed, requirementId, type Standing, sign } from "./parts.ts";

const WORST_FIRST = ["fail", "error", "warn", "blocked", "pass", "skip"] as const;

function checksOf(requirement: RequirementResult, target: TargetResult): CheckResult[] {
  return target.checks.filter((check) => check.requirement === requirement.id);
}

function standingOf(requirement: RequirementResult, target: TargetResult): Standing {
  const outcomes = checksOf(requirement, target).map((check) => check.outcome);
  return WORST_FIRST.find((outcome) => outcomes.includes(outcome)) ?? "untestable";
}

export function coveragePicture(placed: Placed): Markup {
  const { target } = placed;
  const tile = (requirement: RequirementResult) => {
    const standing = standingOf(requirement, target);
    const checks = checksOf(requirement, target);
    const count = checks.filter((check) => check.outcome === standing).length;
    const share = count < checks.length && ` ${count}/${checks.length}`;
    return html`<li><a class="tile ${standing}" href="#${requirementId(placed, requirement.id)}" title="${requirement.level}: ${requirement.rule}">
      <b>${requirement.id}</b> <span>${sign(standing)} ${standing}${share}</span></a></li>`;
  };
  const sections = [...groupBy(target.requirements, ({ section }) => section)];
  return html`<section><h3>Coverage of the specification</h3><div class="coverage">${sections.map(
    ([section, requirements]) => html`<div><h4>${section}</h4><ul>${requirements.map(tile)}</ul></div>`,
  )}</div></section>`;
}

export function readingsTables(placed: Placed): Content {
  return [...readingsOf(placed.target)].map(([table, readings]) => {
    const rows = readings.map(
      ({ topic, taken, id }) =>
        html`<tr><th scope="row">${topic}</th><td>${taken}</td><td>${checkLink(placed, id)}</td></tr>`,
    );
    return html`<section><h3>${table || "Where the specification is ambiguous"}</h3>
      <table class="readings"><thead><tr><th>Question</th><th>This server</th><th>Seen in</th></tr></thead><tbody>${rows}</tbody></table></section>`;
  });
}

export function allChecks(placed: Placed): Markup {
  const { target } = placed;
  return html`<section data-group><h3>Every requirement and check</h3>${target.requirements.map((requirement) => {
    const { id, level, section, rule, untestable, claimedBy } = requirement;
    const reason =
      untestable &&
      html`<li data-outcome="untestable" data-level="${level}">${badge("untestable")}<div>${untestable}</div></li>`;
    return html`<div class="requirement" id="${requirementId(placed, id)}" data-group>
      <h4 data-context><b>${id}</b> ${rule} <span class="muted">${level}${claimedBy && `, if claimed by ${claimedBy}`} · ${section}</span></h4>
      <ul>${reason}${checksOf(requirement, target).map((check) => checkRow(placed, check))}</ul></div>`;
  })}</section>`;
}

function checkRow(placed: Placed, check: CheckResult): Markup {
  const { id, title, kind, outcome, message, cases, blockedBy, known } = check;
  // A finding has its id further up, with the evidence.
  const anchor = !isFinding(check) && html`id="${idOf(placed, id)}"`;
  const why =
    outcome !== "pass" &&
    html`<p>${sentence(message)}${blockedBy && html` (${checkLink(placed, blockedBy, "cause")})`}${known && `. Known: ${known}`}</p>`;
  return html`<li ${anchor} ${filterable(check)}>${badge(outcome)}<div>${title}${why}
    <p class="muted"><code>${checkLink(placed, id)}</code> · ${kind}${cases !== undefined && ` · ${plural(cases, "case")}`}</p></div></li>`;
}
