import { createHash } from "node:crypto";
import { OUTCOMES, type Report } from "../../harness/model/result.ts";
import { headlineOf, labelOf } from "../digest.ts";
import { comparisons, overview } from "./comparison.ts";
import { allChecks, coveragePicture, readingsTables } from "./coverage.ts";
import { findingsSection } from "./findings.ts";
import { html, Markup } from "./markup.ts";
import type { Placed } from "./parts.ts";
import { SCRIPT } from "./script.ts";
import { STYLE } from "./style.ts";
import { summary } from "./summary.ts";

const hashOf = (source: string) => `'sha256-${createHash("sha256").update(source).digest("base64")}'`;

/** One file that needs nothing else. Its policy lets only our own style and script run, should escaping ever fail. */
export function renderHtml({ targets, tool }: Report): string {
  const all = targets.map((target, at): Placed => {
    const isFirstOfProtocol = targets.findIndex(({ protocol }) => protocol === target.protocol) === at;
    return { target, scope: isFirstOfProtocol ? "" : `${at + 1}/`, anchor: `target-${at + 1}` };
  });
  const [only] = targets.length === 1 ? targets : [];
  const policy = `default-src 'none'; img-src data:; style-src ${hashOf(STYLE)}; script-src ${hashOf(SCRIPT)}; base-uri 'none'`;
  return html`<!doctype html>
    <html lang="en"><head><meta charset="utf-8">
    <meta http-equiv="Content-Security-Policy" content="${policy}">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <link rel="icon" href="data:,">
    <title>${headlineOf(...targets)}: ${only ? labelOf(only) : `${targets.length} results`} · ${tool.name}</title>
    <style>${new Markup(STYLE)}</style></head>
    <body><header class="top"><h1>${tool.name} <span class="muted">conformance report</span></h1>${filters()}</header>
    <main>${!only && [overview(all), comparisons(all)]}${all.map(
      (placed) => html`<section class="target" id="${placed.anchor}">
        ${summary(placed, tool)}${findingsSection(placed)}${readingsTables(placed)}${coveragePicture(placed)}${allChecks(placed)}
      </section>`,
    )}</main>
    <script>${new Markup(SCRIPT)}</script></body></html>
  `.source;
}

/** Hidden until the script shows them, as they do nothing without it. */
function filters(): Markup {
  const select = (name: string, values: readonly string[]) =>
    html`<select id="filter-${name}" aria-label="Filter by ${name}"><option value="">Any ${name}</option>${values.map((value) => html`<option>${value}</option>`)}</select>`;
  return html`<div id="controls" role="search" hidden>
    <output id="matches"></output>
    <input id="filter-text" type="search" aria-label="Filter by text" placeholder="Filter checks (press /)">
    ${select("outcome", [...OUTCOMES, "untestable"])}${select("level", ["MUST", "SHOULD", "MAY"])}
    <button id="theme" type="button">Light / dark</button></div>`;
}
