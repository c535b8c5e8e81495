import { type Context, dig, expectStatus, fail, type Reply } from "../../harness/index.ts";
import { wholeNumberOf } from "../../wire/keytalk/values.ts";

/** A reply, read as RCDP. */
export class Answer {
  readonly action: string;
  readonly reply: Reply;

  constructor(action: string, reply: Reply) {
    this.action = action;
    this.reply = reply;
  }

  get(...path: (string | number)[]): unknown {
    return dig(this.reply.json, ...path);
  }

  /** Real servers write an empty list as "". */
  list(name: string): unknown[] {
    const value = this.get(name);
    return Array.isArray(value) ? value : [];
  }

  get status(): unknown {
    return this.get("status");
  }

  get authStatus(): unknown {
    return this.status === "auth-result" ? this.get("auth-status") : undefined;
  }

  get delay(): number | undefined {
    return wholeNumberOf(this.get("delay"));
  }

  get errorCode(): number | undefined {
    return this.status === "error" ? wholeNumberOf(this.get("code")) : undefined;
  }

  /** The call did what it was asked to. A certificate counts under whatever status it comes. */
  get succeeded(): boolean {
    if (["authentication", "change-password"].includes(this.action)) return this.authStatus === "OK";
    const hasCertificate = Boolean(this.get("cert") || this.get("cert-url-templ"));
    return this.status === this.action || (this.action === "cert" && hasCertificate);
  }

  /** The specification gives no form for a refusal, so every likely one counts. */
  get refusalForm(): string | undefined {
    if (this.reply.status >= 400 && this.reply.status < 500) return "HTTP 4xx";
    if (!this.reply.ok || this.succeeded) return undefined;
    return ["eoc", "error", "auth-result"].find((status) => status === this.status);
  }

  toString(): string {
    return String(this.reply);
  }
}

export const succeeded = (answer: Answer): boolean => answer.succeeded;

export function expectSuccess(answer: Answer, what = answer.action): Answer {
  if (!answer.succeeded)
    fail(`${what} did not succeed`, {
      impact: "rejection",
      expected: `a successful ${answer.action}`,
      actual: String(answer),
    });
  return answer;
}

/** The request had no effect, which is the rule. A refusal in no known form, such as a 500, earns a warning. */
export function noteRefusal(t: Context<unknown>, answer: Answer, what: string): void {
  const form = answer.refusalForm;
  const { ok, status } = answer.reply;
  const evidence = ok ? { flaw: "shapeless-refusal" } : { wrongStatus: status };
  if (form === undefined) t.warn(`${what} got HTTP ${status} and neither eoc, error nor a 4xx status`, evidence);
  else if (form !== "auth-result") t.reading("The form of a refusal", form);
}

export function expectMediaType(reply: Reply, type: string, what: string): void {
  const actual = reply.header("content-type") ?? "no Content-Type";
  if (actual.split(";")[0]?.trim().toLowerCase() !== type)
    fail(`${what} is not sent as ${type}`, { impact: "form", expected: type, actual });
}

export function expectEnvelope(answer: Answer, status = 200): void {
  const { reply, action } = answer;
  // The body says what was due, so nothing was wrongly refused or accepted.
  const isRightInside = status !== 200 || answer.succeeded || answer.status === "auth-result";
  if (isRightInside && reply.status !== status) {
    fail(
      `${answer.authStatus ? "an auth-result" : `the answer to ${action}`} came with HTTP ${reply.status}, not ${status}`,
      {
        impact: "form",
        wrongStatus: reply.status,
        expected: `HTTP ${status}`,
        actual: String(reply),
      },
    );
  }
  expectStatus(reply, status, action);
  expectMediaType(reply, "application/json", `the answer to ${action}`);
}

export function warnOfEmptyString(t: Context<unknown>, answer: Answer, name: string): void {
  if (answer.get(name) === "")
    t.warn(`an empty ${name} is written as "", where the specification has []`, { flaw: "empty-list" });
}
