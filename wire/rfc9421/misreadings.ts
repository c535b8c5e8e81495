// Mistakes in the base or the signature. The suite tries them, `explain` names them, and the reference plants them.
import { unescape as percentDecoded } from "node:querystring";
import { queryValues } from "./components.ts";
import { SPECIFIED } from "./dialect.ts";
import { hashOf } from "./digest.ts";
import { hostOf, splitTarget } from "./message.ts";
import {
  bare,
  type Change,
  derived,
  field,
  flagged,
  inOrder,
  lines,
  type Mistake,
  parametersAs,
  partlyDecoded,
  sorted,
  unquoted,
  valueWhere,
  withoutQuery,
} from "./mistake.ts";
import { PARAMETERS } from "./signatures.ts";

/** Mistakes that break one requirement and have one fix. */
function group(breaks: string, mend: string, ...rows: [id: string, slip: string, change: Change][]): Mistake[] {
  return rows.map(([id, slip, change]) => ({ id, slip, mend, breaks, change }));
}

export const misreadings: Mistake[] = [
  ...group(
    "H-SIG-4",
    'End the base with "@signature-params": and the strict serialisation of the input, with no line feed after it.',
    ["no-params-line", "leaves the @signature-params line out of the base", () => ({ base: (all) => all.join("\n") })],
    [
      "params-unquoted",
      "writes @signature-params without the quotes of a Structured Field",
      () => ({ parameters: unquoted }),
    ],
    [
      "final-line-feed",
      "ends the base with a line feed",
      ({ base }) => ({ base: (...parts) => `${base(...parts)}\n` }),
    ],
  ),
  ...group("H-ALG-4", "Use r and then s, each as wide as the curve (IEEE P1363).", [
    "ecdsa-der",
    "encodes ECDSA signatures in DER",
    () => ({ dsaEncoding: "der" }),
  ]),
  ...group("H-ALG-5", "Give the base itself to the signature algorithm.", [
    "base-hashed",
    "hashes the base with SHA-512 before the algorithm gets it",
    ({ bytes }) => ({ bytes: (base) => hashOf("sha-512", bytes(base)) }),
  ]),
  ...group("H-FLD-2", "Write a Byte Sequence in standard Base64, between colons.", [
    "base64url",
    "writes signatures and digests in Base64url",
    () => ({
      base64: "base64url",
      digest: (hash, content) => ["Content-Digest", `${hash}=:${hashOf(hash, content).toString("base64url")}:`],
    }),
  ]),
  ...group(
    "H-DIG-3",
    "Use the Content-Digest field of RFC 9530, a Dictionary with keys in lower case: sha-256=:…:.",
    [
      "digest-upper-case",
      "writes the digest's algorithm in upper case",
      () => ({ digest: (hash, content) => SPECIFIED.digest(hash.toUpperCase(), content) }),
    ],
    [
      "old-digest-field",
      "uses the old Digest field in place of Content-Digest",
      () => ({
        digest: (hash, content) => ["Digest", `${hash.toUpperCase()}=${hashOf(hash, content).toString("base64")}`],
      }),
    ],
  ),
  ...group(
    "H-VAL-1",
    'Trim each line of a field, change nothing inside it, and join the lines in order with ", ".',
    ["first-line-only", "takes only the first line of a repeated field", field((_, ...of) => lines(...of)[0] ?? "")],
    ["last-line-only", "takes only the last line of a repeated field", field((_, ...of) => lines(...of).at(-1) ?? "")],
    ["joined-without-space", "joins a field's lines with a comma alone", field((_, ...of) => lines(...of).join(","))],
    [
      "spaces-collapsed",
      "collapses the spaces inside a field's value",
      field((right) => right.replace(/[ \t]+/g, " ")),
    ],
    ["value-lower-case", "puts a field's value in lower case", field((right) => right.toLowerCase())],
    [
      "empty-value-trimmed",
      "drops the space after the colon where a value is empty",
      ({ base }) => ({
        base: (all, parameters) =>
          base(
            all.map((line) => line.trimEnd()),
            parameters,
          ),
      }),
    ],
  ),
  ...group(
    "H-VAL-2",
    "Parse the field, and use the strict serialisation of the whole (sf) or of one member's value (key).",
    [
      "sf-as-sent",
      "ignores sf and takes the field as it was sent",
      flagged("sf", (_, ...of) => lines(...of).join(", ")),
    ],
    [
      "component-parameters-dropped",
      "drops the parameters of components, in their lines and in @signature-params",
      ({ components, parameters }) => ({
        components: (listed) => components(listed).map(bare),
        parameters: ([listed, all]) => parameters([listed.map(bare), all]),
      }),
    ],
    ["key-ignored", "ignores key and takes the whole field", flagged("key", (_, ...of) => lines(...of).join(", "))],
    [
      "key-with-name",
      "puts a member's name before its value",
      flagged("key", (right, _, [, all]) => `${all.get("key")}=${right}`),
    ],
    [
      "key-without-parameters",
      "drops the parameters of a Dictionary member",
      flagged("key", (right) => right.replace(/;.*/, "")),
    ],
  ),
  ...group(
    "H-VAL-3",
    "Wrap each line of the field in a Byte Sequence of its own. A proxy or a framework may have joined the lines before the verifier sees them.",
    ["bs-ignored", "ignores bs and takes the field as text", flagged("bs", (_, ...of) => lines(...of).join(", "))],
    [
      "bs-joined",
      "joins a field's lines before bs wraps them",
      flagged("bs", (_, ...of) => `:${Buffer.from(lines(...of).join(", "), "latin1").toString("base64")}:`),
    ],
  ),
  ...group("H-VAL-4", "Use the method as it was sent.", [
    "method-lower-case",
    "puts @method in lower case",
    derived("@method", (right) => right.toLowerCase()),
  ]),
  ...group(
    "H-VAL-5",
    "Build @target-uri from the scheme, the authority, the path and the query.",
    [
      "target-uri-relative",
      "takes only the path and query for @target-uri",
      derived("@target-uri", (right, { target }) => target ?? right),
    ],
    ["target-uri-without-query", "leaves the query out of @target-uri", derived("@target-uri", withoutQuery)],
    ["target-uri-decoded", "percent-decodes @target-uri", derived("@target-uri", (right) => percentDecoded(right))],
  ),
  ...group(
    "H-VAL-6",
    "Use the request's host in lower case, with its port unless that is the scheme's default, and the bare scheme. Behind a proxy, set publicUrl.",
    [
      "authority-as-sent",
      "takes Host as it was sent for @authority, with its case and default port",
      derived("@authority", (_, message) => hostOf(message)),
    ],
    [
      "authority-without-port",
      "leaves the port out of @authority",
      derived("@authority", (right) => right.replace(/:\d+$/, "")),
    ],
    [
      "authority-port-twice",
      "writes the port of @authority twice",
      derived("@authority", (right) => right.replace(/:\d+$/, "$&$&")),
    ],
    [
      "derived-as-field",
      'looks derived components other than @method and @target-uri up among the fields, and gets "undefined"',
      valueWhere(
        ([name]) => /^@(?!method$|target-uri$)/.test(String(name)),
        () => "undefined",
      ),
    ],
    ["scheme-with-colon", "leaves the colon on @scheme", derived("@scheme", (right) => `${right}:`)],
  ),
  ...group(
    "H-VAL-7",
    "Use the target of the request line, with its query and without the method.",
    [
      "request-target-with-method",
      "puts the method before @request-target, as draft-cavage does",
      derived("@request-target", (right, { method }) => `${method?.toLowerCase()} ${right}`),
    ],
    [
      "request-target-without-query",
      "leaves the query out of @request-target",
      derived("@request-target", withoutQuery),
    ],
  ),
  ...group(
    "H-VAL-8",
    'Use the path and the query as they were sent. @query begins with "?", and is "?" alone where there is no query.',
    ["path-decoded", "percent-decodes @path", derived("@path", (right) => percentDecoded(right))],
    ["path-with-query", "leaves the query on @path", derived("@path", (right, { target }) => target ?? right)],
    ["query-decoded", "percent-decodes @query", derived("@query", (right) => percentDecoded(right))],
    [
      "absent-query-empty",
      "makes @query empty where there is no query",
      derived("@query", (_, message) => splitTarget(message).query),
    ],
    ["query-without-mark", "leaves the question mark off @query", derived("@query", (right) => right.slice(1))],
    [
      "query-encoded-again",
      "parses @query as a form and encodes it again",
      derived("@query", (right) => `?${new URLSearchParams(right)}`),
    ],
  ),
  ...group(
    "H-VAL-9",
    "Decode the parameter as a form does, and percent-encode it again, with a space as %20.",
    [
      "query-param-decoded",
      "leaves @query-param decoded",
      derived("@query-param", (right, message, [, all]) => queryValues(message, all.get("name"))[0] ?? right),
    ],
    [
      "query-param-as-sent",
      "takes @query-param as it was sent",
      derived(
        "@query-param",
        (right, message, [, all]) =>
          splitTarget(message)
            .query.slice(1)
            .split("&")
            .find((pair) => pair.startsWith(`${all.get("name")}=`))
            ?.replace(/^[^=]*=/, "") ?? right,
      ),
    ],
    [
      "query-param-plus",
      "writes a space in @query-param as a plus sign",
      derived("@query-param", (right) => right.replaceAll("%20", "+")),
    ],
  ),
  ...group("H-VAL-13", "Escape every character but letters, digits and * - . _ in @query-param.", [
    "query-param-marks",
    "leaves ! ' ( ) ~ unescaped in @query-param",
    derived("@query-param", (right) => encodeURIComponent(percentDecoded(right))),
  ]),
  ...group(
    "H-VAL-10",
    "Serialise the member of Signature-Input as it was parsed: every component and parameter, in its order.",
    ["params-fixed-order", "rebuilds the signature parameters in a fixed order", inOrder(PARAMETERS)],
    [
      "unknown-params-dropped",
      "leaves parameters that it does not know out of the base",
      parametersAs((names) => names.filter((name) => PARAMETERS.includes(name))),
    ],
    [
      "components-sorted",
      "sorts the lines of the base",
      ({ components }) => ({ components: (listed) => sorted(components(listed)) }),
    ],
  ),
];

/** A fixed order is one mistake, whichever order it is. */
export function fixedOrder(order: string[]): Mistake {
  return { ...mistakeNamed("params-fixed-order"), change: inOrder(order) };
}

/** Every misreading, in each of its likely forms. */
export const mistakes = [
  ...misreadings,
  ...["target-uri", "path", "query"].map((name) => ({
    ...mistakeNamed(`${name}-decoded`),
    change: derived(`@${name}`, partlyDecoded),
  })),
  ...[
    PARAMETERS.toSorted(),
    ["created", "keyid", "alg", "expires", "nonce", "tag"],
    ["keyid", "alg", "created", "expires", "nonce", "tag"],
  ].map(fixedOrder),
];

export function mistakeNamed(id: string): Mistake {
  const mistake = misreadings.find((each) => each.id === id);
  if (!mistake) throw new Error(`there is no misreading "${id}"`);
  return mistake;
}
