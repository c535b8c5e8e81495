import type { Case, ForgeryKind } from "../model/forgery.ts";
import type { Impact } from "../model/impact.ts";

interface Kind {
  /** Continues an operation's name in a check's title. `name` is that of the part or value. */
  title(name: string, noun: string): string;
  impact: Impact;
  /** It may raise an exception in a careless server. */
  isMalformed?: boolean;
  /** The kinds whose bug lets this one through as well. */
  follows?: ForgeryKind[];
}

/** A server that takes a stranger's signature verifies nothing. */
const UNVERIFIED: ForgeryKind[] = ["stranger"];
/** One that takes what it cannot decode goes on after any error. */
const ON_ERROR: ForgeryKind[] = ["stranger", "undecodable"];

export const byStranger = (noun: string) =>
  noun === "signature" ? "signed by a stranger" : `whose ${noun} is by a stranger`;

export const KINDS: Record<ForgeryKind, Kind> = {
  missing: { title: (_, noun) => `without a ${noun}`, impact: "forgery", follows: UNVERIFIED },
  empty: {
    title: (_, noun) => `with an empty ${noun}`,
    impact: "forgery",
    follows: [...ON_ERROR, "missing", "truncated"],
  },
  stranger: { title: (_, noun) => byStranger(noun), impact: "forgery" },
  "empty-key": { title: () => "signed with an empty key", impact: "forgery", follows: UNVERIFIED },
  flipped: { title: (_, noun) => `with a bit of its ${noun} flipped`, impact: "forgery", follows: UNVERIFIED },
  zero: { title: (_, noun) => `with a ${noun} of zeros`, impact: "forgery", follows: ON_ERROR },
  algorithm: {
    title: (_, noun) => `with a ${noun} that abuses its algorithm`,
    impact: "forgery",
    isMalformed: true,
    follows: [...ON_ERROR, "zero"],
  },
  truncated: {
    title: (_, noun) => `with a ${noun} cut short`,
    impact: "forgery",
    isMalformed: true,
    follows: [...ON_ERROR, "flipped"],
  },
  extended: {
    title: (_, noun) => `with bytes added to its ${noun}`,
    impact: "leniency",
    isMalformed: true,
    follows: [...ON_ERROR, "truncated", "flipped", "algorithm"],
  },
  undecodable: {
    title: (_, noun) => `with a ${noun} that cannot be decoded`,
    impact: "forgery",
    isMalformed: true,
    follows: UNVERIFIED,
  },
  changed: { title: (name) => `whose ${name} was changed after signing`, impact: "forgery", follows: UNVERIFIED },
  replayed: {
    title: () => "made by replaying another signed message",
    impact: "forgery",
    follows: [...UNVERIFIED, "changed"],
  },
  absent: { title: (name) => `without ${name}`, impact: "leniency", isMalformed: true, follows: ["mistyped"] },
  unparsable: {
    title: (name) => `whose ${name} cannot be parsed`,
    impact: "leniency",
    isMalformed: true,
    follows: ["mistyped"],
  },
  mistyped: { title: (name) => `whose ${name} has another type`, impact: "leniency", isMalformed: true },
};

/** A kind is one mistake on whichever operation it shows, except that each part which is not covered is its own. */
export function flawOf({ kind, path }: Case): string {
  return kind === "changed" ? `changed-${path}` : kind;
}
