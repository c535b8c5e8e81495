// A request as plain data, so that a check can change one thing in it, and the way from there to the wire.
import type { KeyObject } from "node:crypto";
import { type InnerList, serializeInnerList, type Token } from "structured-headers";
import type { Context, HeaderLine, Request } from "../../harness/index.ts";
import { type AlgorithmName, signWith } from "../../wire/rfc9421/algorithms.ts";
import { type Component, componentOf, dictionaryOf } from "../../wire/rfc9421/components.ts";
import { componentLines, type Dialect, SPECIFIED } from "../../wire/rfc9421/dialect.ts";
import { hashOf } from "../../wire/rfc9421/digest.ts";
import { attempt, fieldOf, Invalid, type Message } from "../../wire/rfc9421/message.ts";
import { isPresent, nameOf } from "../../wire/rfc9421/profiles.ts";
import type { Settings } from "./settings.ts";

export type Run = Context<Settings>;

/** What makes one request unlike the last. */
export interface Moment {
  now: number;
  nonce: string;
}

/** One signature's members of the two fields, as text. Undefined leaves a member out. */
export interface Entry {
  label: string;
  input?: string;
  signature?: string;
}

type Value = string | number | Token;

export interface Draft {
  method: string;
  body: string;
  /** Added to the target's URL: a path segment, or a query with its question mark. */
  suffix?: string;
  fields?: HeaderLine[];
  /** The scheme that the server believes it has, where it is not the URL's. */
  scheme?: string;
  hash: string;
  /** In place of the right Content-Digest. */
  digest?: HeaderLine;
  label: string;
  components: string[];
  whenPresent?: string[];
  parameters: string[];
  /** In place of the usual values of parameters. */
  values?: Record<string, Value | ((moment: Moment) => Value)>;
  /** The server hands out the nonce, in Accept-Signature. */
  isChallenged?: boolean;
  algorithm: AlgorithmName;
  key: KeyObject;
  saltLength?: number;
  dialect: Dialect;
  /** A last component that has no value under the RFC, with the lines that a lenient verifier would give it. */
  illegal?: { component: Component; lines(earlier: string[]): string[] };
  /** What is changed after signing. */
  afterwards?: Pick<Draft, "suffix" | "fields">;
  /** Makes the members that are sent from the one that was signed. */
  entries?(own: Entry, signed: Unsigned): Entry[];
  /** Each signature has field lines of its own. */
  isSplit?: boolean;
}

export interface Unsigned {
  message: Message;
  input: InnerList;
  base: string;
  moment: Moment;
}

/** A little in the past and short-lived, which suits every known window. */
const AGE_SECONDS = 2;
const LIFE_SECONDS = 60;

export const createdAt = ({ now }: Moment) => now - AGE_SECONDS;

function unsignedRequest(t: Run, draft: Draft, { now, nonce }: Moment): Request {
  const { method, body, suffix, fields = [], components, whenPresent = [] } = draft;
  const covers = (name: string) => [...components, ...whenPresent].map(nameOf).includes(name);
  const users = { headers: t.asSent({ method }).headerLines };
  const hasDigest = body !== "" || components.includes("content-digest");
  const digest = draft.digest ?? (hasDigest && draft.dialect.digest(draft.hash, Buffer.from(body)));
  const uuid = hashOf("sha-256", Buffer.from(nonce))
    .toString("hex")
    .replace(/(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, "$1-$2-4$3-8$4-$5");
  const own: (HeaderLine | false)[] = [
    body !== "" && !isPresent("content-type", users) && ["Content-Type", t.settings.contentType ?? "application/json"],
    digest,
    // A server that wants only the old field may still let the signature cover the new one.
    digest && digest[0] === "Digest" && SPECIFIED.digest(draft.hash, Buffer.from(body)),
    ["Date", new Date(now * 1000).toUTCString()],
    method !== "GET" && ["Idempotency-Key", uuid],
    covers("digest") &&
      digest !== false &&
      digest[0] !== "Digest" && ["Digest", `SHA-256=${hashOf("sha-256", Buffer.from(body)).toString("base64")}`],
  ];
  return {
    method,
    path: suffix,
    body: body || undefined,
    headerLines: [...own.filter((line) => line !== false), ...fields],
  };
}

/** The request as the server will understand it. */
export function messageOf(t: Run, draft: Draft, moment: Moment): Message {
  const { method, url, headerLines } = t.asSent(unsignedRequest(t, draft, moment));
  const outside = t.settings.publicUrl ? new URL(t.settings.publicUrl) : undefined;
  const target = url.replace(/^\w+:\/\/[^/]*/, "");
  const isMoved = outside && outside.pathname !== "/";
  const length: HeaderLine[] = draft.body ? [["Content-Length", String(Buffer.byteLength(draft.body))]] : [];
  return {
    method,
    scheme: draft.scheme ?? (outside ?? t.url).protocol.slice(0, -1),
    authority: outside?.host,
    target: isMoved ? target.replace(/^[^?]*/, (path) => outside.pathname + path.slice(t.url.pathname.length)) : target,
    headers: [...headerLines, ...length],
  };
}

/** Web Bot Auth covers one member of Signature-Agent, or the whole field in its older form, a String. */
function identifierOf(name: string, message: Message, label: string): string {
  const agents = name === "signature-agent" && attempt(() => dictionaryOf(fieldOf(message, name) ?? "", name));
  if (!agents || agents instanceof Invalid) return name;
  return `${name};key="${agents.has(label) ? label : [...agents.keys()][0]}"`;
}

export function coveredBy({ components, whenPresent = [], label }: Draft, message: Message): string[] {
  const present = whenPresent.filter((name) => isPresent(name, message));
  return [...new Set([...components, ...present.map((name) => identifierOf(name, message, label))])];
}

/** Throws `Invalid` if the request lacks something that the draft covers. */
export function unsignedOf(t: Run, draft: Draft, moment: Moment): Unsigned {
  const { dialect, illegal } = draft;
  const message = messageOf(t, draft, moment);
  const created = createdAt(moment);
  const usual = {
    created,
    expires: created + LIFE_SECONDS,
    nonce: moment.nonce,
    alg: draft.algorithm,
    keyid: t.settings.keyId,
  };
  const values: Partial<Draft["values"]> = { ...usual, ...draft.values };
  const parameters = draft.parameters.flatMap((name) => {
    const value = values[name];
    return value === undefined ? [] : [[name, typeof value === "function" ? value(moment) : value] as const];
  });
  const components = coveredBy(draft, message).map(componentOf);
  const lines = componentLines(components, message, dialect);
  const input: InnerList = [illegal ? [...components, illegal.component] : components, new Map(parameters)];
  return {
    message,
    input,
    moment,
    base: dialect.base([...lines, ...(illegal?.lines(lines) ?? [])], dialect.parameters(input)),
  };
}

export function entryOf(draft: Draft, { input, base }: Unsigned): Entry {
  const { algorithm, key, dialect, saltLength } = draft;
  const signature = signWith(algorithm, key, dialect.bytes(base), { ...dialect, saltLength });
  return { label: draft.label, input: serializeInnerList(input), signature: `:${signature.toString(dialect.base64)}:` };
}

export function requestWith(t: Run, draft: Draft, moment: Moment, entries: Entry[]): Request {
  const request = unsignedRequest(t, { ...draft, ...draft.afterwards }, moment);
  const linesOf = (name: string, half: "input" | "signature") => {
    const members = entries.flatMap((entry) => (entry[half] === undefined ? [] : `${entry.label}=${entry[half]}`));
    return (draft.isSplit || members.length === 0 ? members : [members.join(", ")]).map(
      (line) => [name, line] as const,
    );
  };
  const signatures = [...linesOf("Signature-Input", "input"), ...linesOf("Signature", "signature")];
  return { ...request, headerLines: [...(request.headerLines ?? []), ...signatures] };
}

export function requestOf(t: Run, draft: Draft, moment: Moment): Request {
  const unsigned = unsignedOf(t, draft, moment);
  const own = entryOf(draft, unsigned);
  const specified =
    draft.dialect === SPECIFIED
      ? undefined
      : attempt(() => unsignedOf(t, { ...draft, dialect: SPECIFIED }, moment).base);
  return {
    ...requestWith(t, draft, moment, draft.entries?.(own, unsigned) ?? [own]),
    signed: unsigned.base,
    specified: specified instanceof Invalid ? undefined : specified,
  };
}

export function covering(draft: Draft, ...components: string[]): Draft {
  return { ...draft, components: [...new Set([...draft.components, ...components])] };
}

export function withParameters(draft: Draft, values: NonNullable<Draft["values"]>): Draft {
  return {
    ...draft,
    parameters: [...new Set([...draft.parameters, ...Object.keys(values)])],
    values: { ...draft.values, ...values },
  };
}

/** Without a component or a parameter. */
export function without(draft: Draft, name: string): Draft {
  const others = (all: string[] = []) => all.filter((each) => each !== name && nameOf(each) !== name);
  const whenPresent = draft.whenPresent?.filter((each) => each !== nameOf(name));
  return { ...draft, components: others(draft.components), whenPresent, parameters: others(draft.parameters) };
}

export function withDialect(draft: Draft, change: (dialect: Dialect) => Partial<Dialect>): Draft {
  return { ...draft, dialect: { ...draft.dialect, ...change(draft.dialect) } };
}

/** With its members of the two fields changed after signing. */
export const sentAs = (draft: Draft, change: (own: Entry) => Partial<Entry>): Draft => ({
  ...draft,
  entries: (own) => [{ ...own, ...change(own) }],
});
