// Faults in the signature base: every misreading, and the errors of section 2.5 that go unnoticed.
import { serializeInnerList, serializeItem } from "structured-headers";
import { type Component, queryValues } from "../../../wire/rfc9421/components.ts";
import type { Dialect } from "../../../wire/rfc9421/dialect.ts";
import { HASHES } from "../../../wire/rfc9421/digest.ts";
import { attempt, fieldOf, Invalid, invalid, type Message } from "../../../wire/rfc9421/message.ts";
import { misreadings } from "../../../wire/rfc9421/misreadings.ts";
import { type Mistake, withMistake } from "../../../wire/rfc9421/mistake.ts";
import type { Request } from "../rules.ts";
import { type Bug, fault } from "./fault.ts";
import { readsBase64url } from "./signature.ts";

const ALSO_FORGEABLE = { except: { causes: "What the base leaves out can also be changed after signing." } };

const PARTICULARS: Record<string, Partial<Bug>> = {
  "ecdsa-der": { config: { algorithm: "ecdsa-p256-sha256" } },
  "component-parameters-dropped": { except: { causes: "Without its name, @query-param has no value at all." } },
  "derived-as-field": { ...ALSO_FORGEABLE, impact: "forgery" },
  "no-params-line": { ...ALSO_FORGEABLE, impact: "forgery" },
  ...Object.fromEntries(
    [
      "first-line-only",
      "last-line-only",
      "spaces-collapsed",
      "value-lower-case",
      "target-uri-without-query",
      "request-target-without-query",
    ].map((id) => [id, { ...ALSO_FORGEABLE, impact: "forgery" }]),
  ),
  ...Object.fromEntries(
    ["params-fixed-order", "unknown-params-dropped", "components-sorted"].map((id) => [id, ALSO_FORGEABLE]),
  ),
};

/** Compares the digest as text, with the one that the dialect would write. */
const digestAsWritten = (dialect: Dialect) => (request: Request) => {
  const lines = HASHES.map((hash) => dialect.digest(hash, request.body));
  if (!lines.some(([name, value]) => fieldOf(request, name.toLowerCase()) === value))
    invalid("H-DIG-1", "the digest does not match");
};

function planted(mistake: Mistake): Bug {
  const { id, breaks, slip } = mistake;
  const rules: Bug["rules"] = (sound) => {
    const dialect = withMistake(sound.dialect, mistake);
    return {
      dialect,
      ...(dialect.digest !== sound.dialect.digest && { checkDigest: digestAsWritten(dialect) }),
      ...(dialect.base64 === "base64url" && readsBase64url(sound)),
    };
  };
  return fault(id, breaks, "rejection", slip.charAt(0).toUpperCase() + slip.slice(1), rules, {
    misreading: id,
    ...PARTICULARS[id],
  });
}

const changing =
  (change: Mistake["change"]): Bug["rules"] =>
  ({ dialect }) => ({ dialect: { ...dialect, ...change(dialect) } });

/** Gives a value where the RFC gives the error of this requirement. */
function lenient(
  id: string,
  breaks: string,
  summary: string,
  instead: (component: Component, message: Message, value: Dialect["value"]) => string,
): Bug {
  const rules = changing(({ value }) => ({
    value(component, message) {
      const right = attempt(() => value(component, message));
      if (!(right instanceof Invalid)) return right;
      if (right.requirement !== breaks) throw right;
      return instead(component, message, value);
    },
  }));
  return fault(id, breaks, "leniency", summary, rules);
}

export const baseFaults: Bug[] = [
  ...misreadings.map(planted),
  fault(
    "duplicates-allowed",
    "H-BASE-1",
    "leniency",
    "Gives a component that is listed twice two lines",
    changing(() => ({ components: (listed) => listed })),
  ),
  fault(
    "duplicates-merged",
    "H-BASE-1",
    "leniency",
    "Keeps the components in a map, so that one listed twice has one line",
    changing(() => ({
      components: (listed) => [...new Map(listed.map((each) => [serializeItem(each), each])).values()],
    })),
  ),
  lenient("absent-as-empty", "H-BASE-2", "Takes an absent field for an empty one", () => ""),
  lenient("absent-as-undefined", "H-BASE-2", 'Writes "undefined" for an absent field', () => "undefined"),
  lenient("unknown-derived-empty", "H-BASE-3", "Gives an unknown derived component an empty value", () => ""),
  lenient(
    "component-parameters-ignored",
    "H-BASE-4",
    "Ignores component parameters that it cannot apply",
    ([name], message, value) => value([name, new Map()], message),
  ),
  lenient(
    "absent-part-empty",
    "H-BASE-5",
    "Gives an absent member, trailer or query parameter an empty value",
    () => "",
  ),
  lenient(
    "first-query-param",
    "H-BASE-6",
    "Takes the first of a repeated query parameter",
    ([, all], message) => queryValues(message, all.get("name"))[0] ?? "",
  ),
  lenient(
    "names-in-any-case",
    "H-BASE-7",
    "Looks a field up whatever the case of its listed name",
    ([name, all], message, value) => value([String(name).toLowerCase(), all], message),
  ),
  fault(
    "base-in-utf-8",
    "H-BASE-8",
    "leniency",
    "Encodes the base in UTF-8",
    changing(() => ({ bytes: (base) => Buffer.from(base) })),
  ),
  fault(
    "params-unsigned",
    "H-SIG-3",
    "forgery",
    "Leaves the @signature-params line out of the base, so that the parameters can be changed",
    changing(() => ({ base: (lines) => lines.join("\n") })),
    ALSO_FORGEABLE,
  ),
  fault(
    "params-reordered",
    "H-SIG-3",
    "rejection",
    "Sorts the parameters for the base, so that their order can be changed",
    changing(() => ({
      parameters: ([components, all]) =>
        serializeInnerList([components, new Map([...all].sort(([a], [b]) => (a < b ? -1 : 1)))]),
    })),
    ALSO_FORGEABLE,
  ),
  fault(
    "field-lower-cased",
    "H-SIG-2",
    "forgery",
    "Puts the values of extension fields in lower case, so that their case can be changed",
    changing(({ value }) => ({
      value: (component, message) =>
        String(component[0]).startsWith("x-") ? value(component, message).toLowerCase() : value(component, message),
    })),
    ALSO_FORGEABLE,
  ),
  fault(
    "query-dropped",
    "H-SIG-2",
    "forgery",
    "Builds the base from a URL that has lost its query",
    changing(({ value }) => ({
      value: (component, message) =>
        value(
          component,
          component[0] === "@target-uri" ? { ...message, target: message.target?.split("?")[0] } : message,
        ),
    })),
    ALSO_FORGEABLE,
  ),
  fault(
    "authority-forwarded",
    "H-APP-8",
    "forgery",
    "Takes the authority from a Forwarded field that the client sent",
    changing(({ value }) => ({
      value: (component, message) =>
        value(component, {
          ...message,
          authority: /host=([^;,]+)/.exec(fieldOf(message, "forwarded") ?? "")?.[1] ?? message.authority,
        }),
    })),
  ),
];
