import { escapedSpellings, unescaped } from "./escapes.ts";

export const REDACTED = "[redacted]";

/** A shorter secret, such as a PIN, turns up by chance inside longer words, so it is hidden only as a whole word. */
const DISTINCTIVE_LENGTH = 8;

/** Up to here, searching for each form is faster than the index. */
const FEW_FORMS = 200;

/** The values that no report may show, each in the encodings in which a request or an echo may carry it. */
export class Secrets {
  readonly #added = new Set<string>();
  readonly #forms = new Set<string>();
  readonly #short: string[] = [];
  /** The distinctive forms by how they begin, since a run may have a secret for each of hundreds of sessions. */
  readonly #byStart = new Map<number, string[]>();

  readonly #headers = new Map<string, string>();
  readonly #inServerOutput = new Set<string>();

  get isEmpty(): boolean {
    return this.#forms.size === 0;
  }

  add(secret: string): void {
    if (this.#added.has(secret)) return;
    this.#added.add(secret);
    for (const part of new Set(partsOf(secret))) {
      for (const form of encodingsOf(part)) this.#index(form);
    }
  }

  /** Hides a value in its own header, however short it is. */
  addHeader(name: string, value: string): void {
    this.#headers.set(name.toLowerCase(), value);
  }

  /** Hides a word in what a server that we started prints, where it would be too common to hide everywhere. */
  addToServerOutput(word: string): void {
    this.#inServerOutput.add(word);
  }

  redactHeader(name: string, value: string): string {
    const own = this.#headers.get(name.toLowerCase());
    // A check's cookies come before the user's.
    return own && (value === own || value.endsWith(`; ${own}`)) ? value.slice(0, -own.length) + REDACTED : value;
  }

  redactServerOutput(line: string): string {
    return [...this.#inServerOutput].reduce(hide, this.redact(line));
  }

  /** Prepares to redact pieces of the given text. Searching it once is far cheaper than searching each piece. */
  redactorFor(whole: string): (text: string) => string {
    const escaped = this.isEmpty ? [] : escapedSpellings(whole, (plain) => this.#formsIn(plain));
    const present = [...this.#formsIn(whole), ...escaped].sort((a, b) => b.length - a.length);
    return (text) => present.reduce(hide, text);
  }

  redact(text: string): string {
    return this.redactorFor(text)(text);
  }

  #index(form: string): void {
    if (this.#forms.has(form)) return;
    this.#forms.add(form);
    const start = startAt(form, 0);
    if (form.length < DISTINCTIVE_LENGTH) this.#short.push(form);
    else this.#byStart.set(start, [...(this.#byStart.get(start) ?? []), form]);
  }

  #formsIn(whole: string): string[] {
    const candidates = new Set(this.#forms.size <= FEW_FORMS ? this.#forms : this.#short);
    for (let at = 0; this.#forms.size > FEW_FORMS && at + DISTINCTIVE_LENGTH <= whole.length; at++) {
      const forms = this.#byStart.get(startAt(whole, at));
      if (forms) for (const form of forms) candidates.add(form);
    }
    return [...candidates].filter((form) => whole.includes(form));
  }
}

/** A number for the characters from here on, which is cheaper to look up than a piece of text. Others may share it. */
function startAt(text: string, at: number): number {
  let hash = 0;
  for (let next = at; next < at + DISTINCTIVE_LENGTH; next++) hash = (hash * 31 + text.charCodeAt(next)) & 0x3fffffff;
  return hash;
}

function hide(text: string, form: string): string {
  if (form.length >= DISTINCTIVE_LENGTH) return text.replaceAll(form, REDACTED);
  const literal = form.replace(/[^\w]/g, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
  return text.replace(new RegExp(`(?<![A-Za-z0-9])${literal}(?![A-Za-z0-9])`, "g"), REDACTED);
}

/** A secret also gives itself away without its prefix, and a PEM key line by line. */
function partsOf(secret: string): string[] {
  const whole = secret.trim();
  if (whole === "") return [];
  const bare = whole.replace(/^(0x|Bearer |Basic |[a-z]{2,8}_(?=.{16})|data:;base64,)/i, "");
  const lines = whole.includes("\n") ? whole.split(/\r?\n/).filter((line) => /^[\w+/=]{32,}$/.test(line)) : [];
  const hexCases = /^[0-9a-f]{32,}$/i.test(bare) ? [bare.toLowerCase(), bare.toUpperCase()] : [];
  return [secret, whole, bare, ...lines, ...hexCases].filter((part) => part !== "");
}

function encodingsOf(secret: string): string[] {
  const bytes = Buffer.from(secret);
  const json = JSON.stringify(secret).slice(1, -1);
  const hex = bytes.toString("hex");
  return [
    secret,
    // How UTF-8 reads in a header, in percent escapes, or in a body that is not text.
    bytes.toString("latin1"),
    // A secret may itself hold what looks like an escape.
    unescaped(secret),
    json,
    // JSON inside JSON, as an echo of a whole body is.
    JSON.stringify(json).slice(1, -1),
    encodeURIComponent(bytes.toString()),
    new URLSearchParams({ "": secret }).toString().slice(1),
    ...(secret.length < DISTINCTIVE_LENGTH ? [] : [hex, hex.toUpperCase(), ...base64Forms(bytes)]),
  ];
}

/** Inside a longer base64 text a secret takes one of three forms, by its offset. Their blurred edges are left off. */
function base64Forms(bytes: Buffer): string[] {
  const shifted = [0, 1, 2].map((offset) => {
    const text = Buffer.concat([Buffer.alloc(offset), bytes]).toString("base64");
    return text.slice(Math.ceil((offset * 4) / 3), Math.floor(((offset + bytes.length) * 4) / 3));
  });
  return [bytes.toString("base64"), ...shifted].flatMap((text) => [
    text,
    text.replaceAll("+", "-").replaceAll("/", "_"),
  ]);
}
