// Anyone who has recorded a request can send it again within the window. That must gain them nothing.
import { block, fail } from "../../../harness/index.ts";
import { numberIn } from "../answers.ts";
import { factoidsShown, skipUnlessFactoidsHaveIds, vendorApis } from "../attestations.ts";
import { copyOf } from "../client.ts";
import { type BaoquanCheck, WORKS } from "../kit.ts";

export const replayChecks: BaoquanCheck[] = [
  {
    id: "baoquan/replay/creation",
    requirement: "B-ATT-2",
    title: "A recorded attestation that is sent again does not make a second one",
    impact: "forgery",
    async run(client, t) {
      const api = await vendorApis(client, t);
      const first = await client.given("an attestation", api.creation());
      const { reply } = await t.provoke(() => client.send(copyOf(first)));
      const [no, again] = [numberIn(first.reply), numberIn(reply)];
      if (no && again && again !== no) {
        fail("a recorded attestation was sent again, and made a second one", { expected: no, actual: again });
      }
    },
  },
  {
    id: "baoquan/replay/addition",
    requirement: "B-ATT-7",
    title: "A recorded addition that is sent again is not stored again",
    impact: "forgery",
    async run(client, t) {
      const api = await vendorApis(client, t, "reads", "additions");
      const no = await api.given();
      const addition = api.addition(no);
      skipUnlessFactoidsHaveIds(addition);
      const first = await client.given("an addition of factoids", addition);
      const count = async () => factoidsShown(await client.given("a read", api.reading(no)))?.length;
      const before = await count();
      await t.provoke(() => client.send({ ...addition, ...copyOf(first) }));
      const after = await count();
      if (before === undefined || after === undefined) block("a read of the attestation showed no factoids");
      if (after > before) {
        const evidence = { expected: `${before} factoids`, actual: `${after} factoids` };
        fail("a recorded addition was sent again, and its factoids were stored again", evidence);
      }
    },
  },
  {
    id: "baoquan/replay/read",
    requirement: "B-ID-1",
    title: "A recorded read that is sent again does not show the attestation",
    impact: "forgery",
    explainedBy: [WORKS.repetition, WORKS.reuse],
    async run(client, t) {
      const api = await vendorApis(client, t, "reads");
      const reading = api.reading(await api.given());
      const first = await client.given("a read", reading);
      await t.refuses({
        altered: { "a recorded read that was sent again": () => client.send({ ...reading, ...copyOf(first) }) },
        twin: () => client.send(reading),
        accepted: (answer) => factoidsShown(answer) !== undefined,
      });
    },
  },
];
