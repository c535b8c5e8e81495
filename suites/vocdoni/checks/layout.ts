// The request that travels need not be the text that was signed.
import { type Context, section, skip } from "../../../harness/index.ts";
import { sortKeys, stringify } from "../../../wire/vocdoni/stringify.ts";
import { ACCEPTED, EXTRA, type Recipe, type VocdoniCheck, type VocdoniClient } from "../client.ts";
import { shuffled, shuffles } from "../generators.ts";
import type { Settings } from "../settings.ts";
import { LEADING_ZERO, NESTED_VALUE } from "./acceptance.ts";

const UNSORTED = "vocdoni/auth/unsorted";
const NESTED_FIELDS = { [EXTRA]: NESTED_VALUE };

const reversed = (value: unknown) => JSON.stringify(sortKeys(value, (a, b) => (a < b ? 1 : -1)));
const indented = (value: unknown) => JSON.stringify(sortKeys(value), null, 2);
const escaped = (value: unknown) => stringify(value).replace('"method"', '"\\u006dethod"');

/** Asks, without judging, whether the server takes a call. */
async function takes(client: VocdoniClient, t: Context<Settings>, what: string, recipe: Recipe): Promise<boolean> {
  return (await t.given(what, () => client.call(recipe))).succeeded;
}

export const layoutChecks: VocdoniCheck[] = section({ impact: "rejection", needs: [ACCEPTED] }, [
  {
    id: UNSORTED,
    requirement: "V-AUTH-5",
    title: "A request is accepted unsorted, indented or escaped when its sorted text was signed",
    explainedBy: [LEADING_ZERO],
    async run(client, t) {
      await client.accepts("a call that travels with its keys unsorted", { layout: reversed });
      await client.accepts("a call that travels indented", { layout: indented });
      await client.accepts("a call that travels with a \\u escape", { layout: escaped });
      if (await takes(client, t, "a nested call", { fields: NESTED_FIELDS })) {
        await client.accepts("a call that travels with nested keys unsorted", {
          fields: NESTED_FIELDS,
          layout: reversed,
        });
      }
    },
  },
  {
    id: "vocdoni/auth/any-order",
    requirement: "V-AUTH-5",
    kind: "property",
    title: "A request is accepted in any order of keys when its sorted text was signed",
    explainedBy: [UNSORTED, LEADING_ZERO],
    async run(client, t) {
      // Not a prerequisite, since the Go router is to earn one warning here and leave nothing blocked.
      if (!(await takes(client, t, "an unsorted call", { layout: reversed }))) {
        skip(`the server takes no unsorted request, which ${UNSORTED} reports`);
      }
      const sortsNested = await takes(client, t, "a nested call", { fields: NESTED_FIELDS, layout: reversed });
      const inOrder = (order: number[]): Recipe => ({
        fields: sortsNested ? NESTED_FIELDS : undefined,
        layout: (request) => JSON.stringify(shuffled(request, order)),
      });
      await t.forAll(shuffles, (order) => client.accepts("a call with its keys shuffled", inOrder(order)), {
        independent: true,
        weight: 0.5,
        examples: [[0, 1, 0, 0, 0, 0, 0, 0]],
      });
    },
  },
]);
