// Only the registered key signs for an access key.
import type { KeyObject } from "node:crypto";
import { block, fail, skip } from "../../../harness/index.ts";
import { writeBody } from "../../../wire/baoquan/body.ts";
import { keyBits } from "../../../wire/baoquan/signature.ts";
import { isPlainSuccess } from "../answers.ts";
import { type Call, newId } from "../call.ts";
import { signedBy, strangerKey } from "../forgeries.ts";
import { type BaoquanCheck, WORKS } from "../kit.ts";

const NO_ACCOUNT = "baoquan/key/no-account";
const UNKNOWN = "baoquan/key/unknown";

/** Access keys that are missing, or that a lookup may take for something else, each signed with `key`. */
function withOddAccessKeys(key: KeyObject, by: string): Record<string, Partial<Call>> {
  const write: Call["write"] = (fields, encoding) =>
    writeBody(
      encoding,
      fields.filter(([name]) => name !== "access_key"),
    );
  const odd = ["constructor", "__proto__", "%", "null"].map((accessKey) => [
    `${by} with the access key ${accessKey}`,
    { accessKey, key },
  ]);
  return {
    [`${by} with an empty access key`]: { accessKey: "", key },
    [`${by} without an access key`]: { accessKey: "", key, write },
    ...Object.fromEntries(odd),
  };
}

export const keyChecks: BaoquanCheck[] = [
  {
    id: `${WORKS.ownKey}/second-account`,
    requirement: "B-KEY-1",
    title: "Neither of two accounts can sign for the other",
    impact: "forgery",
    flaw: "any-key",
    explainedBy: [WORKS.verifying],
    async run(client) {
      const second =
        client.secondAccount() ?? skip('needs "secondAccessKey" and "secondPrivateKey", which are optional');
      // The second account's signature may get in by its length alone, which is another mistake.
      if (keyBits(second.key) !== keyBits(client.account().key)) {
        const ofOtherSize = signedBy(await strangerKey(keyBits(second.key)));
        await client.refuses({
          "signed by a stranger's key of another size": { ...ofOtherSize, flaw: "malformed-signature" },
        });
      }
      await client.refuses({ "for the first account, signed by the second": signedBy(second.key) });
      const altered = { "for the second account, signed by the first": signedBy(client.account().key) };
      await client.refuses(altered, { base: () => second });
    },
  },
  {
    id: NO_ACCOUNT,
    requirement: "B-KEY-2",
    title: "A request from someone who has no account is refused",
    impact: "forgery",
    flaw: "no-account",
    needs: [],
    explainedBy: [WORKS.anyVerifying],
    async run(client, t) {
      const stranger = await client.stranger();
      // Unless a valid request is accepted first, the run has not learnt what this server's refusals look like.
      if (client.hasAccount)
        return client.refuses({ "from someone who has no account": stranger }, { twinFirst: true });
      // With no valid request to compare it with, only an unmistakable success says anything.
      const { reply } = await t.provoke(() => client.send(stranger));
      if (isPlainSuccess(reply)) {
        fail("a request from someone who has no account was accepted", { expected: "a refusal", actual: `${reply}` });
      }
      return block(
        `a stranger got HTTP ${reply.status}, which counts only beside an accepted request; needs the settings "accessKey" and "privateKey"`,
      );
    },
  },
  {
    id: UNKNOWN,
    requirement: "B-KEY-2",
    title: "An unknown access key is refused, even under a signature by a registered key",
    impact: "leniency",
    explainedBy: [NO_ACCOUNT],
    run(client) {
      const { accessKey } = client.account();
      return client.refuses({
        "with an unknown access key": { accessKey: newId() },
        "with only the first half of the access key": { accessKey: accessKey.slice(0, accessKey.length >> 1) },
        "with more after the access key": { accessKey: `${accessKey}Zq` },
      });
    },
  },
  {
    id: "baoquan/key/missing",
    requirement: "B-KEY-2",
    title: "A missing or empty access key is refused, and so is one that a lookup may take for something else",
    impact: "leniency",
    flaw: "odd-access-key",
    explainedBy: [NO_ACCOUNT, UNKNOWN],
    last: true,
    run: (client) => client.refuses(withOddAccessKeys(client.account().key, "by a key's holder")),
  },
  {
    id: "baoquan/key/missing-for-a-stranger",
    requirement: "B-KEY-2",
    title: "A missing, empty or odd access key does not let in a stranger",
    impact: "forgery",
    flaw: "odd-access-key",
    explainedBy: [NO_ACCOUNT],
    last: true,
    run: async (client) => client.refuses(withOddAccessKeys((await client.stranger()).key, "by a stranger")),
  },
];
