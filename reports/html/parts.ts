import type { CheckResult, Outcome, TargetResult } from "../../harness/model/result.ts";
import { IMPACT_MEANINGS, type ShownCause } from "../digest.ts";
import { type Content, html, type Markup } from "./markup.ts";

/** A requirement can also be beyond testing. */
export type Standing = Outcome | "untestable";

/** Each standing has a sign as well as a colour. */
const SIGNS: Record<Standing, string> = {
  pass: "✓",
  fail: "✕",
  warn: "!",
  error: "‼",
  blocked: "?",
  skip: "–",
  untestable: "∅",
};

/** A target, with the ids that its parts have in the page. */
export interface Placed {
  target: TargetResult;
  /** Prefixes ids, so that two targets of one protocol do not share them. */
  scope: string;
  /** The id of its section. */
  anchor: string;
}

export function idOf({ scope }: Placed, name: string): string {
  return scope + name.replace(/[^\w/.-]/g, (character) => `_${character.charCodeAt(0)}_`);
}

export function requirementId(placed: Placed, requirement: string): string {
  return idOf(placed, `${placed.target.protocol}/requirement/${requirement}`);
}

export function causeId(placed: Placed, number: number): string {
  return idOf(placed, `${placed.target.protocol}/cause/${number}`);
}

export function checkLink(placed: Placed, id: string, text: Content = id): Markup {
  return html`<a href="#${idOf(placed, id)}">${text}</a>`;
}

export function sign(standing: Standing): Markup {
  return html`<span aria-hidden="true">${SIGNS[standing]}</span>`;
}

export function badge(standing: Standing, text: string = standing): Markup {
  return html`<span class="badge ${standing}">${sign(standing)} ${text}</span>`;
}

export function impactBadge({ impact, outcome }: ShownCause): Markup {
  return html`<span class="badge impact ${impact} ${outcome}" title="${IMPACT_MEANINGS[impact]}">${sign(outcome)} ${impact}</span>`;
}

/** What the filters read. */
export function filterable(check: CheckResult): Markup {
  return html`data-outcome="${check.outcome}" data-level="${check.level}"`;
}

/** The parser drops a line feed that directly follows the tag, so one is given for it to drop. */
export function block(content: Content): Markup {
  return html`<pre>${"\n"}${content}</pre>`;
}

export function labelled(label: Content, content: Content): Markup {
  return html`<div class="part"><p class="label">${label}</p>${content}</div>`;
}

export function command(label: string, text: string, hint?: Content): Markup {
  return html`<div class="part command"><p class="label">${label}</p>${block(text)}${hint && html`<p class="muted">${hint}</p>`}</div>`;
}

export function timeOf({ startedAt }: TargetResult): string {
  return `${startedAt.slice(0, 19).replace("T", " ")} UTC`;
}
