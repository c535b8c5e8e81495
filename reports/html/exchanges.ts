import { NOT_SENT, type RecordedExchange, type RecordedMessage } from "../../harness/model/result.ts";
import { showBytes } from "../text.ts";
import { html, type Markup } from "./markup.ts";
import { block, labelled } from "./parts.ts";

const ROLES = {
  check: "judged",
  setup: "set-up",
  twin: "control",
  altered: "altered",
  probe: "misreading",
  cleanup: "clean-up",
};

export function requestLine({ request }: RecordedExchange): string {
  return `${request.method} ${request.url.replace(/^\w+:\/\/[^/]*/, "")}`;
}

export function requestText(exchange: RecordedExchange): string {
  return messageText(requestLine(exchange), exchange.request);
}

/** With what an encrypted body holds in place of the body, as two ciphertexts differ everywhere. */
export function comparableText(exchange: RecordedExchange): string {
  const { body, plain, ...head } = exchange.request;
  return messageText(requestLine(exchange), { ...head, body: plain ?? body });
}

export function resultText({ response, problem }: RecordedExchange): string {
  if (response) return response.status === 101 ? "answered" : String(response.status);
  return problem === NOT_SENT ? "not sent" : "no answer";
}

export function exchangeList(exchanges: readonly RecordedExchange[], opened: RecordedExchange | undefined): Markup {
  return html`<ol class="exchanges">${exchanges.map((exchange) => {
    const { role, label, response, problem, durationMs } = exchange;
    const answer = response && messageText(response.status === 101 ? "WebSocket" : `HTTP ${response.status}`, response);
    return html`<li><details ${exchange === opened && html`open`}>
      <summary><span class="role">${ROLES[role]}</span> <code>${requestLine(exchange)}</code> <b>${resultText(exchange)}</b></summary>
      <div class="pair">
        ${labelled(label ? `Request: ${label}` : "Request", block(requestText(exchange)))}
        ${labelled(`Response, after ${durationMs} ms`, block(answer ?? problem))}
      </div></details></li>`;
  })}</ol>`;
}

function messageText(
  firstLine: string,
  { headers, headerLines = Object.entries(headers), body, plain }: RecordedMessage,
): string {
  const head = [firstLine, ...headerLines.map(([name, value]) => `${name}: ${value}`)].join("\n");
  return [head, showBytes(body), plain && `Decrypted:\n${showBytes(plain)}`].filter(Boolean).join("\n\n");
}
