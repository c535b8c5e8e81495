// Generated sequences of commands on two histories, against a model that says which of them the server must accept.
import { fail, fc } from "../../../harness/index.ts";
import type { DideryClient } from "../client.ts";
import type { Identity } from "../identity.ts";
import { type DideryCheck, WORKS } from "../operations.ts";
import { ANY_REFUSAL } from "../refusals.ts";
import type { Write } from "../write.ts";

const ACTIONS = ["incept", "rotate", "revoke", "delete"] as const;

interface Command {
  history: number;
  action: (typeof ACTIONS)[number];
  /** A flaw that makes the command invalid in every state. */
  flaw?: "forged" | "stale";
}

interface Model {
  owner: Identity;
  state: "absent" | "live" | "revoked" | "deleted";
  current: number;
}

const commands = fc.array(
  fc.record(
    {
      history: fc.nat(1),
      action: fc.constantFrom("rotate", "rotate", ...ACTIONS),
      flaw: fc.constantFrom(undefined, undefined, undefined, "forged", "stale"),
    },
    { noNullPrototype: true },
  ),
  { minLength: 1, maxLength: 10, size: "max" },
);

/** Whether the server must accept the command, or undefined where no MUST rule says. */
function isOwed({ state }: Model, { action, flaw }: Command): boolean | undefined {
  if (state === "revoked" && action !== "incept") return undefined;
  if (state === "deleted" && action === "incept") return undefined;
  const isFlawed = flaw === "forged" || (flaw === "stale" && (action === "rotate" || action === "revoke"));
  return !isFlawed && state === (action === "incept" ? "absent" : "live");
}

async function writeFor(client: DideryClient, { owner, current }: Model, { action, flaw }: Command): Promise<Write> {
  const valid = await {
    incept: () => owner.inception(),
    rotate: () => owner.rotation(current + 1),
    revoke: () => owner.revocation(current),
    delete: () => client.deletion(owner, current),
  }[action]();
  if (flaw === "forged") return valid.signedBy({ signer: client.records.newKey() });
  return flaw === "stale" && valid.parts.method === "PUT" ? valid.with({ changed: owner.stamp(current) }) : valid;
}

function advance(model: Model, { action }: Command): void {
  if (action === "rotate") model.current++;
  else model.state = ({ incept: "live", revoke: "revoked", delete: "deleted" } as const)[action];
}

const on = (action: Command["action"], flaw?: Command["flaw"]): Command => ({ history: 0, action, flaw });

export const modelCheck: DideryCheck = {
  id: "didery/model/any-sequence",
  requirement: "GET-1",
  kind: "property",
  title:
    "After any sequence of inceptions, rotations, revocations and deletions, each history is what the valid ones made it",
  impact: "rejection",
  explainedBy: ["*"],
  needs: [WORKS.reading],
  run: (client, t) =>
    t.forAll(
      commands,
      async (sequence: Command[]) => {
        // One history starts out stored, or most sequences would never get past an inception.
        const models: [Model, Model] = [
          { owner: await client.incepted(), state: "live", current: 0 },
          { owner: client.identity(), state: "absent", current: 0 },
        ];
        for (const [at, command] of sequence.entries()) {
          const model = models[command.history === 0 ? 0 : 1];
          const owed = isOwed(model, command);
          if (owed === undefined) continue;
          const write = await writeFor(client, model, command);
          const what = `step ${at + 1}, ${write.parts.name}${command.flaw ? ` (${command.flaw})` : ""} of a history that is ${model.state},`;
          if (owed) {
            await client.accepts(write, what);
            advance(model, command);
            continue;
          }
          const reply = await t.provoke(() => client.send(write));
          const impact = command.flaw === "forged" ? "forgery" : "leniency";
          if (reply.ok) fail(`${what} was accepted`, { impact, expected: "a refusal", actual: `${reply}` });
          client.expectRefusal(reply, ANY_REFUSAL, what);
        }
        for (const { owner } of models)
          await client.expectStored("history", owner.did, {
            otherwise: "a sequence of writes was not stored as it was accepted",
          });
      },
      {
        independent: true,
        weight: 0.1,
        examples: [
          [on("rotate"), on("rotate"), on("rotate", "forged"), on("rotate"), on("rotate"), on("revoke")],
          [on("rotate"), on("delete"), on("rotate"), on("delete")],
        ],
      },
    ),
};
