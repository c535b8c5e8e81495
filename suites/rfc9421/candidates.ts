// The requests that discovery tries, the likeliest first.
import type { Reply } from "../../harness/index.ts";
import { textOf } from "../../wire/rfc9421/components.ts";
import { hashOf } from "../../wire/rfc9421/digest.ts";
import { PROFILES, type Profile } from "../../wire/rfc9421/profiles.ts";
import { PARAMETERS } from "../../wire/rfc9421/signatures.ts";
import { challengesIn } from "./client.ts";
import { type Draft, type Run, withParameters } from "./draft.ts";

const CONTENT = ["content-type", "content-digest", "content-length"];
const CREDENTIALS = ["authorization", "signature-agent", "ucp-agent"];
/** The transport's own, which say nothing about the application. */
const UNREMARKABLE = ["host", "user-agent", "accept", "accept-encoding"];
const WIDE = ["@method", "@authority", "@path", "@target-uri"];
const PARAMETER_SETS = [
  ["created", "expires", "nonce", "alg", "keyid"],
  ["created", "keyid"],
  ["created", "keyid", "alg"],
  ["created", "expires", "nonce", "keyid"],
  ["created", "expires", "keyid", "alg"],
  ["created"],
];
const OTHER_LABELS = ["sig", "sig2", "signature"];

const tagged = (draft: Draft, tag: string | undefined) => (tag ? withParameters(draft, { tag }) : draft);

function following(blank: Draft, profile: Profile): Draft {
  const { components, whenPresent = [], customary = {}, parameters, hash = blank.hash, tag } = profile;
  const given = parameters.length > 0 ? parameters : ["created", "keyid"];
  const draft = {
    ...blank,
    hash,
    components,
    whenPresent: [...whenPresent, ...(customary.whenPresent ?? [])],
    parameters: [...given, ...(customary.parameters ?? [])],
  };
  return tagged(draft, tag);
}

/** The request that the settings describe, if they describe a whole one. */
export function statedDraft({ settings: { stated } }: Run, blank: Draft): Draft | undefined {
  return stated.components.length > 0 && stated.parameters.length > 0 ? following(blank, stated) : undefined;
}

/** Accept-Signature need not list the parameters that any signature has, so they are tried with and without. */
export function askedFor(reply: Reply, blank: Draft): Draft[] {
  return challengesIn(reply)
    .slice(0, 2)
    .flatMap(([label, [components, parameters]]) => {
      const asked = [...parameters.keys()].filter((name) => PARAMETERS.includes(name));
      const tag = parameters.get("tag");
      const draft = {
        ...blank,
        label,
        components: components.map(textOf),
        isChallenged: typeof parameters.get("nonce") === "string",
      };
      return [["created", "keyid"], [], PARAMETER_SETS[0] ?? []].map((more) =>
        tagged({ ...draft, parameters: [...new Set([...asked, ...more])] }, typeof tag === "string" ? tag : undefined),
      );
    });
}

/** `likely` are few enough to be tried again under each misreading. */
export function guesses(t: Run, blank: Draft): { likely: Draft[]; others: Draft[] } {
  const { stated, label, publicUrl } = t.settings;
  const users = t.asSent({ method: blank.method }).headerLines.map(([name]) => name.toLowerCase());
  const own = users.filter((name) => !UNREMARKABLE.includes(name));
  const coverage: [components: string[], whenPresent: string[]][] = [
    [WIDE, ["@query", ...CONTENT, ...own]],
    [
      ["@method", "@target-uri"],
      ["content-digest", ...CREDENTIALS],
    ],
    [
      ["@method", "@authority", "@path"],
      ["@query", "content-type", "content-digest", ...CREDENTIALS],
    ],
    [
      [...WIDE, "@query", "@scheme", "@request-target"],
      [...CONTENT, ...own, "date", "host", "idempotency-key"],
    ],
    [WIDE, ["@query", ...CONTENT, ...own, "date", "host"]],
    [["@method", "@path"], ["content-digest"]],
    [["@authority"], CREDENTIALS],
    [["@method"], []],
  ];
  const signedWith = (parameters: string[]) =>
    coverage.map(([components, whenPresent]) =>
      tagged(
        {
          ...blank,
          components: [...new Set([...stated.components, ...components])],
          whenPresent,
          parameters: [...new Set([...stated.parameters, ...parameters])],
        },
        stated.tag,
      ),
    );
  const [full = [], bare = [], ...rest] = PARAMETER_SETS.map(signedWith);
  const profiles = Object.values(PROFILES).map((profile) => following(blank, profile));
  const likely = [...full.slice(0, 1), ...profiles, ...bare.slice(2, 3)];
  const usual = [...full.slice(0, 3), ...bare.slice(0, 3)];
  const mayBeBehindTls = !publicUrl && t.url.protocol === "http:";
  const others = [
    ...full,
    ...bare,
    ...rest.flat(),
    // Web Bot Auth's library wants a nonce of 64 bytes.
    ...profiles
      .slice(0, 1)
      .map((draft) =>
        withParameters(draft, { nonce: ({ nonce }) => hashOf("sha-512", Buffer.from(nonce)).toString("base64") }),
      ),
    ...(mayBeBehindTls ? [...likely, ...usual].map((draft) => ({ ...draft, scheme: "https" })) : []),
    ...(stated.hash ? [] : usual.map((draft) => ({ ...draft, hash: "sha-512" }))),
    ...(label ? [] : OTHER_LABELS.flatMap((other) => usual.map((draft) => ({ ...draft, label: other })))),
    ...(stated.tag
      ? []
      : Object.values(PROFILES).flatMap(({ tag }) => (tag ? full.slice(0, 1).map((draft) => tagged(draft, tag)) : []))),
  ];
  return { likely, others };
}
