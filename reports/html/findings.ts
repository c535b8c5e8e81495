import { parseJson } from "../../harness/base/json.ts";
import type { CheckResult, Finding, Observation } from "../../harness/model/result.ts";
import { observationsOf } from "../../harness/result/causes.ts";
import { REDACTED } from "../../harness/result/secrets.ts";
import { causesOf, errorsOf, IMPACT_MEANINGS, type Member, requirementOf, type ShownCause } from "../digest.ts";
import { curlLine } from "../shell.ts";
import { stepsOf, twinsOf } from "../steps.ts";
import { plural, sentence, showBytes } from "../text.ts";
import { sideBySide } from "./difference.ts";
import { comparableText, exchangeList, resultText } from "./exchanges.ts";
import { type Content, html, type Markup } from "./markup.ts";
import {
  badge,
  block,
  causeId,
  checkLink,
  command,
  filterable,
  idOf,
  impactBadge,
  labelled,
  type Placed,
  requirementId,
} from "./parts.ts";
import { annotatedJson } from "./schema-errors.ts";

export function findingsSection(placed: Placed): Content {
  const cards = [
    ...causesOf(placed.target).map((cause) => causeCard(placed, cause)),
    ...errorsOf(placed.target).map((check) => errorCard(placed, check)),
  ];
  return cards.length > 0 && html`<section data-group><h3>Causes, worst first</h3>${cards}</section>`;
}

function causeCard(placed: Placed, cause: ShownCause): Markup {
  const { number, title, impact, outcome, members, blocked, isKnown } = cause;
  const { misreading, log = [] } = members[0].observations[0].finding;
  return html`<article class="cause ${outcome}" id="${causeId(placed, number)}" data-group>
    <header>
      <p class="meta">${impactBadge(cause)} ${isKnown && badge("skip", "known")} <span>${IMPACT_MEANINGS[impact]}</span></p>
      <h4>${number}. ${title}</h4>
      ${misreading && html`<p class="fix">The server ${misreading.slip}. <b>To fix it:</b> ${misreading.mend}</p>`}
      ${blocked[0] && html`<p class="muted">This also kept ${checkLink(placed, blocked[0].id, plural(blocked.length, "check"))} from running.</p>`}
      ${log.length > 0 && labelled("The server's last output", block(log.join("\n")))}
    </header>
    ${members.map((member, at) => memberDetails(placed, member, at === 0 && !isKnown))}
  </article>`;
}

function errorCard(placed: Placed, check: CheckResult): Markup {
  const { id, message, exchanges } = check;
  return html`<article class="cause error" data-group>
    <header><p class="meta">${badge("error")}</p><h4>A bug in the suite, not in the server</h4></header>
    <details class="finding" id="${idOf(placed, id)}" ${filterable(check)} open><summary><code>${id}</code></summary>
      ${block(message)}${exchanges.length > 0 && labelled("Exchanges, in order", exchangeList(exchanges, undefined))}
      ${check.repeat && command("Repeat the check", check.repeat)}
    </details></article>`;
}

function memberDetails(placed: Placed, { check, observations }: Member, isOpen: boolean): Markup {
  const [worst, ...others] = observations;
  const requirement = requirementOf(check, placed.target);
  // A check that is part of two causes has its id in the first.
  const anchor = observationsOf(check)[0]?.message === worst.message && html`id="${idOf(placed, check.id)}"`;
  const other = (each: Observation) =>
    each.exchanges.length === 0
      ? html`<li>${sentence(each.message)}</li>`
      : html`<li><details><summary>${sentence(each.message)}</summary>${evidence(each)}${curlCommands(each)}</details></li>`;
  return html`<details class="finding" ${anchor} ${filterable(check)} ${isOpen && html`open`}>
    <summary>${badge(worst.outcome)} <span class="message">${sentence(worst.message)}</span>${others.length > 0 && `, and ${others.length} more`} <code>${check.id}</code></summary>
    ${requirement && html`<p class="rule"><a href="#${requirementId(placed, requirement.id)}">${requirement.id}</a> ${requirement.rule} <span class="muted">${check.level} · ${requirement.section}</span></p>`}
    <p class="muted">${check.title}. ${checkLink(placed, check.id, "Link to this check")}</p>
    ${check.known !== undefined && html`<p><b>Known:</b> ${check.known}</p>`}
    ${others.length > 0 && labelled("This check also found", html`<ul>${others.map(other)}</ul>`)}
    ${evidence(worst)}
    ${check.repeat && command("Repeat the check with fresh signatures", check.repeat)}
    ${curlCommands(worst)}
  </details>`;
}

function evidence(observation: Observation): Markup {
  const { finding, exchanges } = observation;
  const steps = stepsOf(observation);
  const twins = twinsOf(observation);
  const signed = !finding.specBytes && steps.at(-1)?.request.signed;
  return html`${expectedAgainstActual(finding)}
    ${finding.hints?.length ? labelled("Worth checking", html`<ul>${finding.hints.map((hint) => html`<li>${hint}</li>`)}</ul>`) : undefined}
    ${finding.specBytes && sideBySide(["The bytes that the spec signs", showBytes(finding.specBytes)], ["The bytes that this server uses", showBytes(finding.serverBytes ?? finding.specBytes)])}
    ${finding.counterexample && labelled(`Counterexample, after ${plural(finding.counterexample.shrinks, "shrink")}`, block(caseText(finding.counterexample.value)))}
    ${twins && sideBySide([`The control request: ${resultText(twins.twin)}`, comparableText(twins.twin)], [`The altered request: ${resultText(twins.altered)}`, comparableText(twins.altered)])}
    ${signed && labelled("The bytes that were signed", block(showBytes(signed)))}
    ${exchanges.length > 0 && labelled("Exchanges, in order", exchangeList(exchanges, twins ? undefined : steps.at(-1)))}`;
}

function expectedAgainstActual({ expected, actual, schemaErrors = [] }: Finding): Content {
  if (expected === undefined && actual === undefined) return undefined;
  if (schemaErrors.length === 0) return sideBySide(["Expected", expected ?? ""], ["Actual", actual ?? ""]);
  const value = parseJson(actual ?? "");
  const complaints = schemaErrors.map(({ path, message }) => `${path || "the body"} ${message}`);
  return html`<div class="pair">
    ${labelled("Expected", block([expected, ...complaints].join("\n")))}
    ${labelled("Actual", block(value === undefined ? actual : annotatedJson(value, schemaErrors)))}
  </div>`;
}

function caseText(value: unknown): string {
  const compact = JSON.stringify(value);
  if (compact.length <= 100) return compact;
  return Array.isArray(value)
    ? `[\n${value.map((item) => `  ${JSON.stringify(item)}`).join(",\n")}\n]`
    : JSON.stringify(value, null, 2);
}

function curlCommands(observation: Observation): Content {
  const steps = stepsOf(observation);
  const lines = steps.flatMap((step) => curlLine(step) ?? []);
  if (steps.length === 0) return undefined;
  if (lines.length < steps.length)
    return html`<p class="muted">curl cannot send WebSocket messages, so use the command above.</p>`;
  const script = lines.join("\n");
  const caveats = [
    lines.length > 1 && "The last line shows the finding; those before it set it up.",
    script.includes(REDACTED) && `Put your secrets in the place of ${REDACTED}.`,
    steps.some(({ request }) => request.body?.cutFrom) && "A long body was cut.",
    "A server that checks times or single-use ids may refuse the old bytes.",
  ];
  return command("Send the same bytes with curl", script, caveats.filter(Boolean).join(" "));
}
