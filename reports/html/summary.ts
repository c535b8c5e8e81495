// The first screen: does it conform, what is broken, and what was not tested.
import { OUTCOMES, type Report } from "../../harness/model/result.ts";
import { countOutcomes } from "../../harness/result/verdict.ts";
import { blockedByReason, causesOf, errorsOf, filteredOut, headlineOf, standingOf, verdictReason } from "../digest.ts";
import { oneLine, plural, seconds, sentence } from "../text.ts";
import { type Content, html, type Markup } from "./markup.ts";
import { badge, block, causeId, checkLink, impactBadge, type Placed, requirementId, sign, timeOf } from "./parts.ts";

const MAX_LISTED = 5;
const MAX_CAUSES = 12;

export function summary(placed: Placed, tool: Report["tool"]): Markup {
  const { target } = placed;
  const standing = standingOf(target);
  const hasPassed = target.checks.some((check) => check.outcome === "pass");
  // These are never folded away.
  const grave = target.causes.filter(({ impact }) => impact === "forgery" || impact === "outage").length;
  const facts = {
    Target: target.name ? `${target.name} (${target.url})` : target.url,
    Started: timeOf(target),
    Took: `${seconds(target.durationMs)}, ${plural(target.requests, "request")}`,
    Seed: `${target.seed}${target.strict ? ", strict" : ""}`,
    Version: `${tool.name} ${tool.version}`,
  };
  return html`<div class="summary ${standing}">
    <h2><span class="verdict">${sign(standing)} ${headlineOf(target)}</span> <span class="spec">${target.title}</span></h2>
    <p class="reason">${verdictReason(target)}</p>
    ${outcomeBar(placed)}
    <div class="pair lists">
      <div><h3>What is broken</h3>${shortList(broken(placed), hasPassed ? "Nothing that was tested." : "Unknown: nothing could be tested.", Math.max(MAX_CAUSES, grave))}</div>
      <div><h3>What was not tested</h3>${shortList(untested(placed), "Nothing: every check ran.")}</div>
    </div>
    ${target.notes.map((note) => (note.includes("\n") ? block(note) : html`<p class="note">${note}</p>`))}
    ${target.leftBehind && html`<details class="left"><summary>${plural(target.leftBehind.length, "record")} left on the server</summary>${block(target.leftBehind.join("\n"))}</details>`}
    <dl class="facts">${Object.entries(facts).map(([name, value]) => html`<div><dt>${name}</dt><dd>${value}</dd></div>`)}</dl>
  </div>`;
}

export function outcomeBar({ target }: Placed): Markup {
  const counts = countOutcomes(target.checks);
  const present = OUTCOMES.filter((outcome) => counts[outcome] > 0);
  // Even a single failure among hundreds must be wide enough to see.
  const widths = present.map((outcome) => Math.max(counts[outcome], target.checks.length / 100));
  const before = (at: number) => widths.slice(0, at).reduce((sum, width) => sum + width, 0);
  return html`<svg class="bar" viewBox="0 0 ${before(widths.length)} 1" preserveAspectRatio="none" aria-hidden="true">${present.map(
    (outcome, at) => html`<rect class="${outcome}" x="${before(at)}" width="${widths[at]}" height="1"/>`,
  )}</svg><p class="counts">${present.map((outcome) => html`${badge(outcome, `${counts[outcome]} ${outcome}`)} `)}</p>`;
}

function broken(placed: Placed): Markup[] {
  const stale = (placed.target.staleBaseline ?? []).map(
    ({ id, problem }) => html`${badge("fail", "baseline")}<span>${id} ${problem}</span>`,
  );
  const causes = causesOf(placed.target).map((cause) => {
    const { number, title, members, isKnown } = cause;
    const aside = [members.length > 1 && plural(members.length, "check"), isKnown && "known"]
      .filter(Boolean)
      .join(", ");
    return html`${impactBadge(cause)}<span><a href="#${causeId(placed, number)}">${title}</a>${aside && html` <span class="muted">(${aside})</span>`}</span>`;
  });
  const errors = errorsOf(placed.target).map(
    ({ id, message }) => html`${badge("error")}<span>${checkLink(placed, id, sentence(oneLine(message, 160)))}</span>`,
  );
  return [...causes, ...stale, ...errors];
}

function untested(placed: Placed): Markup[] {
  const { target } = placed;
  const filtered = filteredOut(target);
  const skipped = target.checks.filter((check) => check.outcome === "skip" && !filtered.includes(check));
  const untestable = target.requirements.filter((requirement) => requirement.untestable);
  const links = untestable.map(
    ({ id }, at) => html`${at > 0 && ", "}<a href="#${requirementId(placed, id)}">${id}</a>`,
  );
  return [
    ...blockedByReason(target).map(
      ([reason, checks]) =>
        html`${badge("blocked", `${checks.length} blocked`)}<span>${checkLink(placed, checks[0].id, sentence(oneLine(reason, 240)))}</span>`,
    ),
    filtered.length > 0 &&
      html`${badge("skip", `${filtered.length} left out`)}<span>Filtered out, so this run is partial</span>`,
    skipped[0] !== undefined &&
      html`${badge("skip", `${skipped.length} skipped`)}<span>${checkLink(placed, skipped[0].id, "Optional, or not for this target")}</span>`,
    links.length > 0 &&
      html`${badge("untestable", `${links.length} untestable`)}<span>No client can test ${links}</span>`,
  ].filter((item) => item !== false);
}

function shortList(items: Markup[], whenEmpty: string, most = MAX_LISTED): Content {
  if (items.length === 0) return html`<p class="muted">${whenEmpty}</p>`;
  const list = (some: Markup[]) => html`<ul class="short">${some.map((item) => html`<li>${item}</li>`)}</ul>`;
  const rest = items.slice(most);
  return [
    list(items.slice(0, most)),
    rest.length > 0 && html`<details><summary>${rest.length} more</summary>${list(rest)}</details>`,
  ];
}
