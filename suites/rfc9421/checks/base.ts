// The errors of section 2.5. Each request is signed over a base that a lenient verifier would build, since any other
// signature is refused by every server.
import { serializeItem } from "structured-headers";
import { type HeaderLine, skip } from "../../../harness/index.ts";
import { componentOf } from "../../../wire/rfc9421/components.ts";
import type { Client } from "../client.ts";
import { covering, type Draft, withDialect } from "../draft.ts";
import { check, FIELD } from "./check.ts";

/** What code makes of a value that is not there. An empty list leaves the line out. */
const NOTHING = [[""], ["undefined"], ["null"], []];
const DICTIONARY: HeaderLine[] = [[FIELD, "a=1"]];
const WRAPPED = `:${Buffer.from("a=1").toString("base64")}:`;

/** The draft with one more component, once for each list of values that a lenient verifier may give it. */
function listing(
  draft: Draft,
  what: string,
  text: string,
  guesses: string[][],
  writtenAs = text,
): Record<string, Draft> {
  const name = serializeItem(componentOf(writtenAs));
  const entries = guesses.map((values) => {
    const lines = values.map((value) => `${name}: ${value}`);
    const over = lines.length > 0 ? `as ${lines.map((line) => `\`${line}\``).join(" and ")}` : "without a line for it";
    return [
      `a request that ${what}, signed ${over},`,
      { ...draft, illegal: { component: componentOf(text), lines: () => lines } },
    ];
  });
  return Object.fromEntries(entries);
}

const refusal = (
  id: string,
  requirement: string,
  title: string,
  altered: (draft: Draft, client: Client) => Record<string, Draft>,
  explainedBy: string[] = [],
) =>
  check(`base/${id}`, { requirement, title, impact: "leniency", last: true, explainedBy }, (client, { draft }) =>
    client.refuses(draft, altered(draft, client)),
  );

export const baseChecks = [
  refusal("duplicate", "H-BASE-1", "A component that is listed twice is refused", (draft, client) => {
    const component = componentOf(client.covered(draft)[0] ?? skip("the accepted request covers nothing"));
    const isIts = (line: string) => line.startsWith(`${serializeItem(component)}: `);
    return {
      "a request that lists a component twice, signed with two lines for it,": {
        ...draft,
        illegal: { component, lines: (all) => all.filter(isIts) },
      },
      "a request that lists a component twice, signed with one line for it,": {
        ...draft,
        illegal: { component, lines: () => [] },
      },
    };
  }),
  refusal("absent-field", "H-BASE-2", "A covered field that is absent is refused", (draft) =>
    listing(draft, "covers a field that it lacks", FIELD, NOTHING),
  ),
  refusal(
    "unknown-derived",
    "H-BASE-3",
    "A derived component that a request does not have is refused",
    (draft) => ({
      ...listing(draft, "covers an unknown derived component", "@unknown", NOTHING),
      ...listing(draft, "covers @status", "@status", [...NOTHING, ["200"]]),
      ...listing(draft, "lists @signature-params", "@signature-params", [[""], []]),
    }),
    ["H-BASE-2"],
  ),
  refusal("unknown-parameter", "H-BASE-4", "A component parameter that is not understood is refused", (draft) => {
    const withField = { ...draft, fields: DICTIONARY };
    return {
      ...listing(withField, "gives a field an unknown parameter", `${FIELD};unknown`, [["a=1"]]),
      ...listing(withField, "gives a field an unknown parameter", `${FIELD};unknown`, [["a=1"]], FIELD),
      ...listing(draft, "gives a derived component an unknown parameter", "@method;unknown", [[draft.method]]),
    };
  }),
  refusal(
    "misplaced-parameter",
    "H-BASE-4",
    "req in a request is refused, and so is bs with sf or key",
    (draft) => {
      const withField = { ...draft, fields: DICTIONARY };
      return {
        ...listing(draft, "has req on a derived component", "@method;req", [[draft.method]]),
        ...listing(withField, "has req on a field", `${FIELD};req`, [["a=1"]]),
        ...listing(withField, "has both bs and sf", `${FIELD};bs;sf`, [["a=1"], [WRAPPED]]),
        ...listing(withField, "has both bs and key", `${FIELD};bs;key="a"`, [["1"], ["a=1"], [WRAPPED]]),
      };
    },
    ["rfc9421/base/unknown-parameter"],
  ),
  refusal(
    "absent-part",
    "H-BASE-5",
    "A Dictionary member or a query parameter that is absent is refused",
    (draft) => ({
      ...listing({ ...draft, fields: DICTIONARY }, "covers a member that it lacks", `${FIELD};key="b"`, NOTHING),
      ...listing(draft, "covers a query parameter that it lacks", '@query-param;name="sigconform"', NOTHING),
    }),
    ["H-BASE-2", "H-BASE-3"],
  ),
  refusal(
    "absent-trailer",
    "H-BASE-5",
    "A header does not stand in for a covered trailer",
    (draft) =>
      listing({ ...draft, fields: DICTIONARY }, "covers a trailer that it has only as a header", `${FIELD};tr`, [
        ["a=1"],
        [""],
      ]),
    ["rfc9421/base/unknown-parameter", "rfc9421/base/absent-part"],
  ),
  refusal("repeated-query-param", "H-BASE-6", "A covered query parameter that occurs twice is refused", (draft) =>
    listing(
      { ...draft, suffix: "?sigconform=a&sigconform=b" },
      "covers a query parameter that it has twice",
      '@query-param;name="sigconform"',
      [["a"], ["b"], ["a", "b"], ["a, b"], ["a,b"]],
    ),
  ),
  refusal("upper-case-name", "H-BASE-7", "A field name that is not in lower case is refused", (draft) => ({
    ...listing({ ...draft, fields: DICTIONARY }, "lists a field as X-Sigconform", "X-Sigconform", [["a=1"]]),
    ...listing({ ...draft, fields: DICTIONARY }, "lists a field as X-Sigconform", "X-Sigconform", [["a=1"]], FIELD),
  })),
  refusal("non-ascii", "H-BASE-8", "A base with a character beyond ASCII is refused", (draft) => {
    const inCharset = (charset: BufferEncoding) =>
      withDialect(covering({ ...draft, fields: [[FIELD, "caf\xe9"]] }, FIELD), () => ({
        bytes: (base) => Buffer.from(base, charset),
      }));
    return {
      "a request that covers a field with the byte E9, signed in Latin-1,": inCharset("latin1"),
      "a request that covers a field with the byte E9, signed in UTF-8,": inCharset("utf8"),
    };
  }),
];
