// The syntax of the two fields and of the parameters: sections 2.3 and 4.
import { isValidTokenStr, Token } from "structured-headers";
import { skip } from "../../../harness/index.ts";
import { SPECIFIED } from "../../../wire/rfc9421/dialect.ts";
import type { Client } from "../client.ts";
import { createdAt, type Draft, entryOf, sentAs, unsignedOf, withParameters } from "../draft.ts";
import { check } from "./check.ts";

const MAX_SIGNINGS = 64;

/** Most signatures have a character in which the two alphabets differ. Another `created` gives another signature. */
function inBase64url({ t }: Client, draft: Draft): Draft {
  return {
    ...draft,
    entries(_, { moment }) {
      for (let age = 0; age < MAX_SIGNINGS; age++) {
        const entry = entryOf(
          draft,
          unsignedOf(t, withParameters(draft, { created: createdAt(moment) - age }), moment),
        );
        if (/[+/]/.test(entry.signature ?? ""))
          return [{ ...entry, signature: entry.signature?.replaceAll("+", "-").replaceAll("/", "_") }];
      }
      return skip("no signature came out differently in Base64url");
    },
  };
}

export const syntaxChecks = [
  check(
    "fields/labels",
    {
      requirement: "H-FLD-1",
      impact: "leniency",
      explainedBy: ["missing"],
      title: "A signature whose label is not in both fields is refused",
    },
    (client, { draft }) =>
      client.refuses(draft, {
        "a request with Signature and no Signature-Input": {
          ...sentAs(draft, () => ({ input: undefined })),
          impact: "forgery",
        },
        "a request whose two fields have different labels": {
          ...draft,
          entries: ({ label, input, signature }) => [
            { label, input },
            { label: "other", signature },
          ],
        },
      }),
  ),
  check(
    "fields/syntax",
    {
      requirement: "H-FLD-2",
      impact: "leniency",
      last: true,
      explainedBy: ["undecodable"],
      title: "Signature fields that are not the Structured Fields of section 4 are refused",
    },
    (client, { draft, mistake }) => {
      if (mistake?.breaks === "H-FLD-2")
        return client.accepts("a valid request", { ...draft, dialect: SPECIFIED }, [mistake]);
      return client.refuses(draft, {
        "a signature in Base64url": inBase64url(client, draft),
        "a signature that is a String and not a Byte Sequence": sentAs(draft, ({ signature }) => ({
          signature: signature?.replaceAll(":", '"'),
        })),
        "a signature whose label is in upper case": {
          ...draft,
          label: draft.label.replace(/^./, (first) => (first === "*" ? "A" : first.toUpperCase())),
        },
        "a signature that lists a component as a Token and not a String": {
          ...draft,
          illegal: { component: [new Token("accept"), new Map()], lines: () => ['"accept": */*'] },
        },
      });
    },
  ),
  check(
    "parameters/types",
    {
      requirement: "H-PAR-1",
      impact: "leniency",
      last: true,
      title: "A signature parameter of the wrong type is refused",
    },
    (client, { draft }) => {
      const { keyId = "" } = client.t.settings;
      return client.refuses(draft, {
        "a signature whose created is a String": withParameters(draft, {
          created: (moment) => String(createdAt(moment)),
        }),
        "a signature whose created is a Decimal": withParameters(draft, {
          created: (moment) => createdAt(moment) + 0.5,
        }),
        "a signature whose expires is a String": withParameters(draft, { expires: ({ now }) => String(now + 50) }),
        "a signature whose nonce is an Integer": withParameters(draft, {
          nonce: () => Math.floor(Math.random() * 1e14),
        }),
        "a signature whose alg is a Token": withParameters(draft, { alg: new Token(draft.algorithm) }),
        ...(isValidTokenStr(keyId) && {
          "a signature whose keyid is a Token": withParameters(draft, { keyid: new Token(keyId) }),
        }),
      });
    },
  ),
];
