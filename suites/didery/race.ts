import { fail } from "../../harness/index.ts";
import type { DideryClient } from "./client.ts";
import type { Write } from "./write.ts";

/** Sends writes that exclude each other all at once. Exactly one may win, and it is the one that is stored. */
export async function expectOneWinner(client: DideryClient, rivals: Write[]): Promise<void> {
  const replies = await Promise.all(rivals.map((write) => client.send(write)));
  const winners = rivals.filter((_, at) => replies[at]?.ok);
  const [winner] = winners;
  if (!winner || winners.length > 1) {
    fail(`${winner ? "more than one" : "none"} of ${rivals.length} racing writes to one record was accepted`, {
      impact: winner ? "leniency" : "rejection",
      expected: "exactly one accepted",
      actual: `statuses ${replies.map((reply) => reply.status).join(", ")}`,
    });
  }
  await client.expectStored(winner.parts.collection, winner.parts.did, {
    expected: winner.parts.fields,
    otherwise: "the one accepted of several racing writes was not stored",
  });
}
