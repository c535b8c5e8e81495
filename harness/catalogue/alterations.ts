// The hostile requests of each case: a valid request with exactly one thing changed.

import { isObject, parseJson } from "../base/json.ts";
import type { Case, SignatureKind, ValueKind } from "../model/forgery.ts";
import type { Impact } from "../model/impact.ts";
import { type Actor, type Described, encode } from "./actor.ts";
import type { Signed, Value } from "./description.ts";
import { byStranger } from "./kinds.ts";
import { isInsideJson, nameOf, nudged, valueAt, withValue } from "./parts.ts";
import type { Signer } from "./signers.ts";

export interface Alteration {
  /** Continues the operation's name: "whose signature is empty". */
  how: string;
  make(): Signed;
  impact?: Impact;
  /** One of the rest, of which a run takes a seeded share. */
  isExtra?: boolean;
}

/** What takes a signature's place: bytes to be encoded, text as it travels, or nothing. */
interface Forgery extends Omit<Alteration, "make"> {
  forge(bytes: Buffer): Buffer | string | undefined;
}

/** `noun` is "signature", or "rotation signature" where there are several. */
type Forger = (signer: Signer, noun: string, sample: Buffer) => Forgery[] | Promise<Forgery[]>;

const FORGERS: Record<SignatureKind, Forger> = {
  missing: (_, noun) => [{ how: `without its ${noun}`, forge: () => undefined }],
  empty: (_, noun) => [{ how: `whose ${noun} is empty`, forge: () => "" }],
  async stranger(signer, noun) {
    const stranger = await signer.stranger();
    return [{ how: byStranger(noun), forge: (bytes) => stranger.sign(bytes) }];
  },
  "empty-key": ({ emptyKeys = {} }, noun) =>
    Object.entries(emptyKeys).map(([key, forge]) => ({ how: `whose ${noun} is made with ${key}`, forge })),
  flipped(signer, noun) {
    const flipping = (where: string, share: number, isExtra = false): Forgery => ({
      how: `whose ${noun} has a bit flipped ${where}`,
      isExtra,
      forge: (bytes) => withBitFlipped(signer.sign(bytes), share, signer.slack),
    });
    // The very start and the middle are left alone, as DER has its tags there.
    const extras = [0.15, 0.35, 0.65, 0.75, 0.85].map((share) =>
      flipping(`${share * 100}% of the way in`, share, true),
    );
    return [flipping("in its last byte", 1), flipping("in its first half", 0.25), ...extras];
  },
  zero: (signer, noun) => [
    { how: `whose ${noun} is all zeros`, forge: (bytes) => Buffer.alloc(signer.sign(bytes).length) },
  ],
  algorithm: (signer, noun, sample) =>
    (signer.special?.(sample) ?? []).map(({ how, impact }, at) => ({
      how: `whose ${noun} is ${how}`,
      impact,
      forge: (bytes) => signer.special?.(bytes)[at]?.signature,
    })),
  truncated(signer, noun) {
    const keeping = (what: string, length: (signature: Buffer) => number, isExtra = false): Forgery => ({
      how: `whose ${noun} is cut to ${what}`,
      isExtra,
      forge(bytes) {
        const signature = signer.sign(bytes);
        return signature.subarray(0, length(signature));
      },
    });
    // A server may fill a short signature up with zeros, so what is cut off must not be zero.
    const allButOne = (signature: Buffer) =>
      signature.findLastIndex((byte, at) => byte !== 0 && at < signature.length - (signer.slack ?? 0));
    return [
      keeping("its first half", ({ length }) => length >> 1),
      keeping("one byte less", allButOne),
      keeping("its first byte", () => 1, true),
    ];
  },
  extended: (signer, noun) => [
    {
      how: `whose ${noun} has bytes added`,
      // It begins with a signature that only the key's holder could make.
      impact: "leniency",
      forge: (bytes) => Buffer.concat([signer.sign(bytes), Buffer.from("AAA")]),
    },
  ],
  undecodable: (_, noun) => [{ how: `whose ${noun} cannot be decoded`, forge: () => "not*a*signature!" }],
};

function withBitFlipped(signature: Buffer, share: number, slack = 0): Buffer {
  const at = Math.floor((signature.length - slack - 1) * share);
  return Buffer.from(signature.with(at, signature.readUInt8(at) ^ 1));
}

async function forgedSignatures(actor: Actor, operation: Described, kind: SignatureKind): Promise<Alteration[]> {
  const signers = actor.signersOf(operation);
  const sample = actor.bytesOf(operation, actor.seal(operation, operation.valid(actor.subject)));
  const { noun = "signature" } = operation;
  const all: Alteration[] = [];
  for (const [name, signer] of signers) {
    const forgeries = await FORGERS[kind](signer, signers.length > 1 ? `${name} ${noun}` : noun, sample);
    const make = ({ forge }: Forgery) => {
      const valid = actor.sign(operation);
      const forged = forge(actor.bytesOf(operation, valid.parts));
      const text = typeof forged === "object" ? encode(operation, forged) : forged;
      return { ...valid, signatures: { ...valid.signatures, [name]: text } };
    };
    // Where the configured secret is itself empty, signing with an empty one forges nothing.
    const differs = ({ forge }: Forgery) =>
      kind !== "empty-key" || !signer.sign(sample).equals(forge(sample) as Buffer);
    all.push(...forgeries.filter(differs).map((forgery) => ({ ...forgery, make: () => make(forgery) })));
  }
  if (kind === "missing" && signers.length > 1)
    all.unshift({ how: `without any ${noun}`, make: () => ({ ...actor.sign(operation), signatures: {} }) });
  return all;
}

function changedPart(actor: Actor, operation: Described, path: string): Alteration {
  const covered = operation.covers?.find((each) => typeof each === "object" && each.path === path);
  const change = typeof covered === "object" ? covered.change : nudged;
  const make = () => {
    const parts = operation.valid(actor.subject);
    const valid = actor.sign(operation, parts);
    const changed = actor.seal(operation, withValue(parts, path, change(valueAt(parts, path), actor.subject)));
    if (actor.bytesOf(operation, changed).equals(actor.bytesOf(operation, valid.parts)))
      throw new Error(
        `${operation.id} is said to cover ${path}, but changing that leaves the signed bytes as they are`,
      );
    return { ...valid, parts: changed };
  };
  return { how: `whose ${nameOf(path)} was changed after signing`, make };
}

type Wrong = [how: string, value: (right: unknown) => unknown, isExtra?: boolean];

/** Digits are left out as a number's other type, since many servers rightly take them. */
function otherTypes(right: unknown): Wrong[] {
  const all: [...Wrong, applies: boolean][] = [
    ["null", () => null, false, right !== null],
    ["a number", () => 7, false, typeof right !== "number"],
    ["text", () => "text", false, typeof right !== "string"],
    ["a list", (value) => [value], false, !Array.isArray(right)],
    [
      "an object",
      (value) => (Array.isArray(value) ? { ...value } : { value }),
      !Array.isArray(right),
      !isObject(right),
    ],
    ["true", () => true, true, typeof right !== "boolean"],
  ];
  return all.flatMap(([how, value, isExtra, applies]): Wrong[] => (applies ? [[how, value, isExtra]] : []));
}

function wrongValues(kind: ValueKind, path: string, right: unknown): Wrong[] {
  if (kind === "absent") return [["absent", () => undefined]];
  if (isInsideJson(path)) {
    if (kind === "mistyped") return otherTypes(right);
    if (typeof right === "string") return [["unparsable", () => "[not*valid"]];
    return Number.isInteger(right) ? [["a fraction", (value) => Number(value) + 0.5]] : [];
  }
  const parsed = parseJson(String(right));
  if (typeof parsed !== "object") return kind === "unparsable" ? [["unparsable", () => "not*valid"]] : [];
  if (kind === "unparsable") return [["JSON that is cut short", (text) => String(text).trimEnd().slice(0, -1)]];
  return otherTypes(parsed).map(([how, value]) => [
    how,
    (text) => JSON.stringify(value(parseJson(String(text)))),
    how !== "null",
  ]);
}

/** Each is signed properly, so that the value is all that is wrong. */
function hostileValues(actor: Actor, operation: Described, kind: ValueKind, path: string): Alteration[] {
  const right = valueAt(operation.valid(actor.subject), path);
  if (right === undefined) throw new Error(`a valid request of ${operation.id} has no value at ${path}`);
  const described = operation.values?.find((each) => typeof each === "object" && each.path === path) as
    | Value
    | undefined;
  const further = Object.entries(kind === "unparsable" ? (described?.wrong ?? {}) : {}).map(
    ([how, spoil]): Wrong => [how, (value) => spoil(String(value))],
  );
  return [...wrongValues(kind, path, right), ...further].map(([how, value, isExtra]) => ({
    how: kind === "absent" ? `without ${nameOf(path)}` : `whose ${nameOf(path)} is ${how}`,
    isExtra,
    make() {
      const parts = operation.valid(actor.subject);
      return actor.sign(operation, withValue(parts, path, value(valueAt(parts, path))));
    },
  }));
}

export async function alterationsOf(
  actor: Actor,
  operation: Described,
  { kind, path = "" }: Case,
): Promise<Alteration[]> {
  if (kind === "replayed") return [];
  if (kind === "changed") return [changedPart(actor, operation, path)];
  if (kind === "absent" || kind === "unparsable" || kind === "mistyped")
    return hostileValues(actor, operation, kind, path);
  return forgedSignatures(actor, operation, kind);
}
