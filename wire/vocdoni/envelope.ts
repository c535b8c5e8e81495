import { isDeepStrictEqual } from "node:util";
import { isObject, parseJson } from "../../harness/index.ts";
import { goStringify, stringify } from "./stringify.ts";

/** A call or an answer as it travelled. Nothing in it has been validated. */
export interface Envelope {
  id: unknown;
  /** The value of `request` or `response`. */
  payload: unknown;
  /** The payload's exact bytes. Empty where there is none. */
  sent: Buffer;
  signature: unknown;
}

export type PayloadName = "request" | "response";

/** Undefined unless the bytes are a JSON object. Of two members with one name the last counts, as in `JSON.parse`. */
export function readEnvelope(bytes: Buffer, name: PayloadName): Envelope | undefined {
  const members = parseJson(bytes);
  if (!isObject(members)) return undefined;
  const member = membersOf(bytes).findLast(({ key, depth }) => depth === 1 && key === name);
  const sent = member ? trimmed(bytes.subarray(member.start, member.end)) : Buffer.alloc(0);
  return { id: members.id, payload: members[name], sent, signature: members.signature };
}

/** Puts a payload's text into an envelope untouched. An undefined id or signature is left out. */
export function writeEnvelope(name: PayloadName, id: unknown, text: string, signature?: unknown): string {
  const members = [
    id !== undefined && `"id":${JSON.stringify(id)}`,
    `"${name}":${text}`,
    signature !== undefined && `"signature":${JSON.stringify(signature)}`,
  ];
  return `{${members.filter(Boolean).join()}}`;
}

/** Whether a payload travelled with its keys sorted at every depth, in JavaScript's order or in Go's. */
export function hasSortedKeys({ payload, sent }: Envelope): boolean {
  const keysIn = (text: Buffer) => membersOf(text).map(({ key }) => key);
  const keys = keysIn(sent);
  return [stringify, goStringify].some((write) => isDeepStrictEqual(keys, keysIn(Buffer.from(write(payload)))));
}

interface Member {
  key: string;
  depth: number;
  start: number;
  end: number;
}

/** Where each member's value lies in valid JSON. `JSON.parse` cannot tell, and the signature is over those bytes. */
function membersOf(json: Buffer): Member[] {
  // One character for each byte: no byte of a longer UTF-8 sequence looks like punctuation.
  const text = json.toString("latin1");
  const members: Member[] = [];
  const open: (Member | undefined)[] = [];
  let [stringStart, stringEnd] = [0, 0];
  for (let at = 0; at < text.length; at++) {
    const character = text.charAt(at);
    if (character === '"') {
      stringStart = at++;
      while (at < text.length && text[at] !== '"') at += text[at] === "\\" ? 2 : 1;
      stringEnd = at + 1;
    } else if (character === "{" || character === "[") open.push(undefined);
    else if (character === ":") {
      const key = JSON.parse(json.toString("utf8", stringStart, stringEnd));
      const member = { key, depth: open.length, start: at + 1, end: at + 1 };
      members.push(member);
      open[open.length - 1] = member;
    } else if (",}]".includes(character)) {
      const member = character === "," ? open.at(-1) : open.pop();
      if (member) member.end = at;
    }
  }
  return members;
}

function trimmed(value: Buffer): Buffer {
  return Buffer.from(value.toString("latin1").trim(), "latin1");
}
