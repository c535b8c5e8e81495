// How the server computes each component: sections 2.1 and 2.2.
import { type HeaderLine, skip } from "../../../harness/index.ts";
import { DEFAULT_PORTS } from "../../../wire/rfc9421/components.ts";
import type { Feature } from "../../../wire/rfc9421/features.ts";
import { mistakeNamed } from "../../../wire/rfc9421/misreadings.ts";
import { covering, type Draft, messageOf, withDialect } from "../draft.ts";
import { check, FIELD } from "./check.ts";
import { supported, supportedOrSkip, type Trial } from "./support.ts";

/** URL parsers leave this alone, and decoding it or encoding it again changes it. */
const QUERY = "?sigconform=a%2Fb%20c+d";
const DICTIONARY = "a=1,   b=2;x=1,  c=(p   q), d";

export const linesOfField = (...values: string[]) => values.map((value): HeaderLine => [FIELD, value]);

type Sample = [how: string, component: string, more?: Pick<Draft, "suffix" | "fields">];

function computes(id: string, requirement: string, feature: Feature, title: string, ...samples: Sample[]) {
  const trials = samples.map(
    ([how, component, more], at): Trial => ({
      what: `a request that covers ${how}`,
      requirement,
      // An application may refuse a query that it does not know, whatever its verifier supports.
      feature: at === 0 || !more?.suffix ? feature : undefined,
      change: (draft) => covering({ ...draft, ...more }, component),
    }),
  );
  return check(`component/${id}`, { requirement, impact: "rejection", title }, (client, policy) =>
    supportedOrSkip(client, policy, feature, trials),
  );
}

const plainAndWithQuery = (name: string): Sample[] => [
  [name, name],
  [`${name} and has a query`, name, { suffix: QUERY }],
];
const member = (key: string): Sample => [
  `the member ${key} of a Dictionary`,
  `${FIELD};key="${key}"`,
  { fields: linesOfField(DICTIONARY) },
];
const queryParam = (how: string, value: string): Sample => [
  how,
  '@query-param;name="sigconform"',
  { suffix: `?sigconform=${value}` },
];

export const componentChecks = [
  computes(
    "field",
    "H-VAL-1",
    "fields",
    "A field's lines are trimmed, kept as they are inside, and joined in order",
    ["a field", FIELD, { fields: linesOfField("plain") }],
    ["a field with capitals and inner spaces", FIELD, { fields: linesOfField("Mixed   Case,x") }],
    ["a field of two lines", FIELD, { fields: linesOfField("b", "a") }],
    ["an empty field", FIELD, { fields: linesOfField("") }],
  ),
  computes(
    "sf",
    "H-VAL-2",
    "sf",
    "sf gives a field's strict serialisation",
    // A verifier has to know the field's type, and Priority (RFC 9218) is a registered Dictionary.
    ["a Dictionary with sf", "priority;sf", { fields: [["Priority", "u=3,   i"]] }],
  ),
  computes("key", "H-VAL-2", "key", "key gives one member's value", member("a"), member("b"), member("c"), member("d")),
  computes(
    "bs",
    "H-VAL-3",
    "bs",
    "bs wraps each line of a field on its own",
    ["a field with bs", `${FIELD};bs`, { fields: linesOfField("one, two") }],
    ["a field of two lines with bs", `${FIELD};bs`, { fields: linesOfField("one, two", "three") }],
  ),
  computes("method", "H-VAL-4", "@method", "@method is the method as it was sent", ["@method", "@method"]),
  computes(
    "target-uri",
    "H-VAL-5",
    "@target-uri",
    "@target-uri is the scheme, the authority, the path and the query",
    ...plainAndWithQuery("@target-uri"),
  ),
  computes("authority", "H-VAL-6", "@authority", "@authority is the host, with a port that is not the default", [
    "@authority",
    "@authority",
  ]),
  computes("scheme", "H-VAL-6", "@scheme", "@scheme is the scheme in lower case", ["@scheme", "@scheme"]),
  computes(
    "request-target",
    "H-VAL-7",
    "@request-target",
    "@request-target is the target of the request line",
    ...plainAndWithQuery("@request-target"),
  ),
  computes("path", "H-VAL-8", "@path", "@path is the path without the query", ...plainAndWithQuery("@path")),
  computes(
    "query",
    "H-VAL-8",
    "@query",
    "@query keeps its question mark and its escapes",
    ["@query and has a query", "@query", { suffix: QUERY }],
    ["@query", "@query"],
  ),
  computes(
    "query-param",
    "H-VAL-9",
    "@query-param",
    "@query-param is decoded as a form and encoded again",
    queryParam("@query-param", "plain"),
    queryParam("a @query-param with escapes", "a+b%2fc%20d"),
    queryParam("an empty @query-param", ""),
  ),
  check(
    "component/query-param-marks",
    {
      requirement: "H-VAL-13",
      impact: "rejection",
      explainedBy: ["H-VAL-9"],
      title: "@query-param escapes ! ( ) and ~ as the form serialiser does",
    },
    async (client, { draft }) => {
      const valid = covering({ ...draft, suffix: "?sigconform=%28a%29%21~" }, '@query-param;name="sigconform"');
      const mistake = mistakeNamed("query-param-marks");
      if (await client.takes(valid)) return client.found("! ( ) ~ in @query-param", "escaped");
      if (!(await client.takes(withDialect(valid, mistake.change))))
        skip("the server declines this @query-param, which the RFC allows");
      client.found("! ( ) ~ in @query-param", "left as they are");
      return client.accepts("a request that covers a @query-param with ! ( ) ~", valid, [mistake]);
    },
  ),
  check(
    "component/path-escapes",
    { requirement: "H-VAL-8", impact: "rejection", title: "@path keeps its escapes" },
    async (client, policy) => {
      const change = (draft: Draft) => covering({ ...draft, suffix: "/sigconform%20a%3Ab" }, "@path");
      if (client.accepted(await client.sendUnsigned(change(policy.draft))))
        skip("a path below the URL needs no signature");
      const trial = { what: "a request that covers a @path with escapes", requirement: "H-VAL-8", change };
      if (!(await supported(client, policy, trial))) skip("the server takes no such request at a path below the URL");
    },
  ),
  check(
    "component/authority-normalised",
    { requirement: "H-VAL-6", impact: "rejection", title: "@authority is in lower case, and has no default port" },
    async (client, policy) => {
      const { t } = client;
      if (t.settings.publicUrl) skip("with publicUrl the authority does not come from Host");
      const under = (scheme: string) => (draft: Draft) =>
        covering(
          { ...draft, scheme, fields: [["Host", t.url.hostname.toUpperCase() + DEFAULT_PORTS[scheme]]] },
          "@authority",
        );
      const { scheme = "http" } = messageOf(t, policy.draft, client.moment());
      // A server that believes it has the other scheme is right to keep this one's port.
      if (await client.takes(under(scheme === "http" ? "https" : "http")(policy.least))) return;
      const trial = {
        what: "a request whose Host has capitals or the default port",
        requirement: "H-VAL-6",
        change: under(scheme),
      };
      if (!(await supported(client, policy, trial))) skip("the server takes no request with another Host");
    },
  ),
  check(
    "component/authority-forwarded",
    { requirement: "H-APP-8", impact: "forgery", title: "A client cannot choose the authority with a Forwarded field" },
    async (client, { draft }) => {
      // The reserved name resolves nowhere.
      const host = "sigconform.invalid";
      const elsewhere = (...fields: HeaderLine[]) =>
        withDialect({ ...draft, fields }, ({ value }) => ({
          value: (component, message) => value(component, { ...message, authority: host }),
        }));
      if (!client.covered(draft).some((name) => name === "@authority" || name === "@target-uri"))
        skip("the accepted request does not cover the authority");
      if (await client.t.provoke(() => client.takes(elsewhere())))
        skip("the server takes a signature for another host without any such field");
      return client.refuses(draft, {
        "a request signed for another host, which its Forwarded field names,": elsewhere(["Forwarded", `host=${host}`]),
        "a request signed for another host, which its X-Forwarded-Host field names,": elsewhere([
          "X-Forwarded-Host",
          host,
        ]),
      });
    },
  ),
];
