// The value of curl's -F.
import { basename, extname } from "node:path";
import { cannotFollow, type FormPart } from "../reading.ts";
import type { Option } from "./options.ts";

const TYPES: Record<string, string> = {
  ".gif": "image/gif",
  ".jpg": "image/jpeg",
  ".jpeg": "image/jpeg",
  ".png": "image/png",
  ".svg": "image/svg+xml",
  ".txt": "text/plain",
  ".htm": "text/html",
  ".html": "text/html",
  ".pdf": "application/pdf",
  ".xml": "application/xml",
};

export function formPartOf([option, field]: Option, read: (name: string) => string, notes: string[]): FormPart {
  const [, name, written = ""] = /^([^=]+)=(.*)$/s.exec(field) ?? [];
  if (name === undefined) return cannotFollow(`--${option} without a name`, "write it as name=value");
  if (option === "form-string") return { name, content: written };
  if (written.startsWith("(")) cannotFollow("a nested form in -F", "use --form-string for a value that begins with (");

  const [, marker = "", rest = ""] = /^([@<]?)(.*)$/s.exec(written) ?? [];
  const [value, tail] = wordOf(rest, marker === "@");
  const [, type, filename] =
    /^(?:;\s*type=(\w[\w.+-]*\/[\w.+-]+(?:; ?charset=[\w-]+)?))?(?:;\s*filename=([\w.-]+))?$/.exec(tail) ?? [];
  if (tail && !type && !filename) {
    if (marker || /;\s*(type|filename|headers|encoder)=/i.test(tail)) cannotFollow(`${tail} in -F`, "leave it out");
    notes.push(`curl cuts the value of -F ${name} at its first ";". Use --form-string to send all of it.`);
  }
  if (marker === "<" && filename) cannotFollow("a filename after < in -F", "use @");
  const ownName = filename ?? (marker === "@" ? basename(value) : undefined);
  const typeOf = (file = "") => TYPES[extname(file).toLowerCase()];
  const guessed =
    typeOf(ownName) ?? (marker === "@" && value !== "-" ? (typeOf(value) ?? "application/octet-stream") : undefined);
  // curl says nothing of plain text that is no file.
  const said = type ?? (ownName === undefined ? undefined : guessed);
  return { name, content: marker ? read(value) : value, filename: ownName, type: said };
}

/** A quoted word, or all up to a semicolon without the white space around it, and then what follows. */
function wordOf(text: string, endsAtComma: boolean): [word: string, tail: string] {
  const trimmed = text.replace(/^[ \t\n\v\f\r]+/, "");
  const [, quoted, after = ""] = /^"((?:\\["\\]|\\(?!["\\])|[^"\\])*)"(.*)$/s.exec(trimmed) ?? [];
  if (quoted !== undefined) {
    if (!/^(;|$)/.test(after)) cannotFollow("text after the closing quote in -F", "use --form-string");
    return [quoted.replace(/\\(["\\])/g, "$1"), after];
  }
  const [, word = "", tail = ""] = (endsAtComma ? /^([^;,]*)(.*)$/s : /^([^;]*)(.*)$/s).exec(trimmed) ?? [];
  return [word.replace(/[ \t\n\v\f\r]+$/, ""), tail];
}
