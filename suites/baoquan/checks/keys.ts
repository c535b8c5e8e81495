// Only the registered key signs for an access key.
import { block, fail } from "../../../harness/index.ts";
import { writeBody } from "../../../wire/baoquan/body.ts";
import { isPlainSuccess } from "../answers.ts";
import { newId } from "../call.ts";
import { CORRUPTED, signedBy } from "../forgeries.ts";
import { type BaoquanCheck, WORKS } from "../kit.ts";

const UNKNOWN = "baoquan/key/unknown";

export const keyChecks: BaoquanCheck[] = [
  {
    id: WORKS.ownKey,
    requirement: "B-KEY-1",
    kind: "behaviour",
    title: "A signature by a stranger's key is refused, and so is one by the second account's if there is one",
    needs: [WORKS.verifying],
    async run(client) {
      await client.refuses({ "signed by a stranger's key": signedBy((await client.stranger()).key) });
      const second = client.secondAccount();
      if (!second) return;
      await client.refuses({ "for the first account, signed by the second": signedBy(second.key) });
      const altered = { "for the second account, signed by the first": signedBy(client.account().key) };
      await client.refuses(altered, { base: () => second });
    },
  },
  {
    id: "baoquan/key/no-account",
    requirement: "B-KEY-2",
    kind: "behaviour",
    title: "A request from someone who has no account is refused",
    async run(client, t) {
      const stranger = await client.stranger();
      if (client.hasAccount) {
        await t.given("a server that verifies", () => client.refuses({ "with a wrong signature": CORRUPTED }));
        return client.refuses({ "from someone who has no account": stranger });
      }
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
    kind: "behaviour",
    title: "An unknown access key is refused, even under a signature by a registered key",
    needs: [WORKS.verifying, "baoquan/key/no-account"],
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
    kind: "behaviour",
    title: "A missing or empty access key is refused, and so is one that a lookup may take for something else",
    needs: [UNKNOWN],
    last: true,
    async run(client) {
      const odd = ["constructor", "__proto__", "%", "null"].map((name) => [
        `with the access key ${name}`,
        { accessKey: name },
      ]);
      await client.refuses({
        "with an empty access key": { accessKey: "" },
        "without an access key": {
          accessKey: "",
          write: (fields, encoding) =>
            writeBody(
              encoding,
              fields.filter(([name]) => name !== "access_key"),
            ),
        },
        ...Object.fromEntries(odd),
      });
    },
  },
];
