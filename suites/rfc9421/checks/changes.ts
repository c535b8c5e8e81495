// A covered component that differs from what was signed. The method, the host and the path are changed in the base and
// not in the request, because another route's answer would say nothing about the signature.
import { skip } from "../../../harness/index.ts";
import { textOf } from "../../../wire/rfc9421/components.ts";
import type { Client } from "../client.ts";
import type { Policy } from "../discovery.ts";
import { covering, type Draft, withDialect } from "../draft.ts";
import { check, FIELD } from "./check.ts";
import { linesOfField } from "./components.ts";

const OTHER_VALUES: Record<string, (right: string) => string> = {
  "@method": (right) => (right === "GET" ? "POST" : "GET"),
  "@authority": () => "sigconform.invalid",
  "@target-uri": (right) => right.replace(/\/\/[^/]*/, "//sigconform.invalid"),
  "@path": (right) => `/other${right}`,
};

/** The first of the two drafts that the server accepts with this change, so that a refusal means something. */
async function controlWith(
  client: Client,
  { draft, least }: Policy,
  change: (draft: Draft) => Draft,
): Promise<Draft | undefined> {
  for (const control of [least, draft].map(change))
    if (await client.t.given("a control request", () => client.takes(control))) return control;
  return undefined;
}

const forgery = (title: string) => ({ requirement: "H-SIG-2", impact: "forgery", title }) as const;

export const changeChecks = [
  check(
    "changed/signed-value",
    forgery("A signature for another method, host, path or field value is refused"),
    (client, { draft }) => {
      const altered = client.covered(draft).map((name) => {
        const other = OTHER_VALUES[name] ?? ((right: string) => `${right}0`);
        const signed = withDialect(draft, ({ value }) => ({
          value: (component, message) =>
            textOf(component) === name ? other(value(component, message)) : value(component, message),
        }));
        return [`a request signed for another ${name}`, signed];
      });
      return altered.length > 0
        ? client.refuses(draft, Object.fromEntries(altered))
        : skip("the accepted request covers nothing");
    },
  ),
  check(
    "changed/query",
    forgery("A covered query that was changed after signing is refused"),
    async (client, policy) => {
      let isTried = false;
      for (const name of ["@target-uri", "@query", "@request-target"]) {
        const withQuery = await controlWith(client, policy, (draft) =>
          covering({ ...draft, suffix: "?sigconform=a" }, name),
        );
        const control = withQuery ?? (await controlWith(client, policy, (draft) => covering(draft, name)));
        if (!control) continue;
        isTried = true;
        await client.refuses(control, {
          [`a request whose query was changed under ${name} after signing`]: {
            ...control,
            afterwards: { suffix: "?sigconform=b" },
          },
        });
      }
      if (!isTried) skip("the server takes no component that covers the query");
    },
  ),
  check(
    "changed/field",
    forgery("A covered field that was changed after signing is refused"),
    async (client, policy) => {
      const signedAs = (...values: string[]) =>
        controlWith(client, policy, (draft) => covering({ ...draft, fields: linesOfField(...values) }, FIELD));
      const one = (await signedAs("pay bob")) ?? skip("the server takes no signature that covers a field of ours");
      const sent = (draft: Draft, ...values: string[]) => ({
        ...draft,
        afterwards: { fields: linesOfField(...values) },
      });
      await client.refuses(one, {
        "a request whose covered field was changed after signing": sent(one, "pay eve"),
        "a request whose covered field was put in upper case after signing": sent(one, "PAY BOB"),
        "a request whose covered field got more inner spaces after signing": sent(one, "pay   bob"),
        "a request with a line added after a covered field": sent(one, "pay bob", "pay eve"),
        "a request with a line added before a covered field": sent(one, "pay eve", "pay bob"),
      });
      const two = await signedAs("a", "b");
      if (two)
        await client.refuses(two, {
          "a request whose covered field had its lines swapped after signing": sent(two, "b", "a"),
        });
    },
  ),
];
