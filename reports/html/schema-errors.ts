import { isObject } from "../../harness/base/json.ts";
import type { SchemaError } from "../../harness/model/signals.ts";
import { type Content, html } from "./markup.ts";

/** A JSON value, indented, with each schema error written beside the member that it is about. */
export function annotatedJson(value: unknown, errors: readonly SchemaError[], path = "", indent = ""): Content {
  const complaints = errors.filter((error) => error.path === path).map((error) => error.message);
  const flagged = (text: string) =>
    complaints.length === 0 ? text : html`<mark>${text}</mark> <b class="complaint">← ${complaints.join("; ")}</b>`;
  const members = Array.isArray(value) || isObject(value) ? Object.entries(value) : [];
  if (members.length === 0) return flagged(JSON.stringify(value));

  const [open, close] = Array.isArray(value) ? ["[", "]"] : ["{", "}"];
  const inner = `${indent}  `;
  const lines = members.map(([key, member], at) => [
    `${at > 0 ? "," : ""}\n${inner}${open === "{" ? `${JSON.stringify(key)}: ` : ""}`,
    annotatedJson(member, errors, `${path}/${key.replaceAll("~", "~0").replaceAll("/", "~1")}`, inner),
  ]);
  return [flagged(open), lines, `\n${indent}${close}`];
}
