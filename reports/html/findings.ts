import { parseJson } from "../../harness/json.ts";
import type { CheckResult, Finding } from "../../harness/result/result.ts";
import { REDACTED } from "../../harness/result/secrets.ts";
import { type Cause, causesOf, stepsOf, twinsOf } from "../digest.ts";
import { curlLine } from "../shell.ts";
import { plural, sentence, showBytes } from "../text.ts";
import { sideBySide } from "./difference.ts";
import { comparableText, exchangeList, resultText } from "./exchanges.ts";
import { type Content, html, type Markup } from "./markup.ts";
import { badge, block, checkLink, command, filterable, idOf, labelled, type Placed, requirementId } from "./parts.ts";
import { annotatedJson } from "./schema-errors.ts";

export function findingsSection(placed: Placed): Content {
  const causes = causesOf(placed.target);
  return (
    causes.length > 0 &&
    html`<section data-group><h3>Findings</h3>${causes.map((cause) => causeCard(placed, cause))}</section>`
  );
}

function causeCard(placed: Placed, { checks, requirement, blocked }: Cause): Markup {
  const [first] = checks;
  const { misreading, crash } = first.finding ?? {};
  const rule =
    requirement &&
    html`<a href="#${requirementId(placed, requirement.id)}">${requirement.id}</a> · ${first.level} · ${requirement.section}`;
  const cause = misreading ? `The server ${misreading.slip}.` : crash ? "A request ends the server." : undefined;
  return html`<article class="cause ${first.outcome}" data-group>
    <header>
      <p class="meta">${badge(first.outcome)} ${first.known !== undefined && badge("skip", "known")} <span>${rule}</span></p>
      <h4>${cause ?? requirement?.rule}</h4>
      ${cause && html`<p class="muted">The rule under test: ${requirement?.rule}</p>`}
      ${misreading && html`<p class="mend"><b>To mend it:</b> ${misreading.mend}</p>`}
      ${blocked.length > 0 && html`<p class="muted">This also kept ${checkLink(placed, blocked[0]?.id ?? "", plural(blocked.length, "check"))} from running.</p>`}
    </header>
    ${checks.map((check) => findingDetails(placed, check, check === first && check.known === undefined))}
  </article>`;
}

function findingDetails(placed: Placed, check: CheckResult, isOpen: boolean): Markup {
  const { finding = {}, exchanges } = check;
  const steps = stepsOf(check);
  const twins = twinsOf(check);
  const signed = !finding.specBytes && steps.at(-1)?.request.signed;
  return html`<details class="finding" id="${idOf(placed, check.id)}" ${filterable(check)} ${isOpen && html`open`}>
    <summary><span class="message">${sentence(check.message)}</span> <code>${check.id}</code></summary>
    <p class="muted">${check.title}. ${checkLink(placed, check.id, "Link to this check")}</p>
    ${check.known !== undefined && html`<p><b>Known:</b> ${check.known}</p>`}
    ${expectedAgainstActual(finding)}
    ${finding.hints?.length ? labelled("Worth checking", html`<ul>${finding.hints.map((hint) => html`<li>${hint}</li>`)}</ul>`) : undefined}
    ${finding.specBytes && sideBySide(["The bytes that the spec signs", showBytes(finding.specBytes)], ["The bytes that this server uses", showBytes(finding.serverBytes ?? finding.specBytes)])}
    ${finding.counterexample && labelled(`Counterexample, after ${plural(finding.counterexample.shrinks, "shrink")}`, block(caseText(finding.counterexample.value)))}
    ${twins && sideBySide([`The valid twin: ${resultText(twins.twin)}`, comparableText(twins.twin)], [`The altered request: ${resultText(twins.altered)}`, comparableText(twins.altered)])}
    ${signed && labelled("The bytes that were signed", block(showBytes(signed)))}
    ${finding.log?.length ? labelled("The server's last output", block(finding.log.join("\n"))) : undefined}
    ${exchanges.length > 0 && labelled("Exchanges, in order", exchangeList(exchanges, twins ? undefined : steps.at(-1)))}
    ${check.repeat && command("Repeat the check with fresh signatures", check.repeat)}
    ${curlCommands(check)}
  </details>`;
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

function curlCommands(check: CheckResult): Content {
  const steps = stepsOf(check);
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
