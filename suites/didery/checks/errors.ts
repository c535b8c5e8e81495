import { block, type Context, dig, fail, type Reply } from "../../../harness/index.ts";
import type { DideryClient } from "../client.ts";
import { messages } from "../messages.ts";
import { blobDeletion, type DideryCheck, deletionById, type Operation, WORKS } from "../operations.ts";
import type { Input } from "../order.ts";
import type { Write } from "../write.ts";

interface ErrorKind {
  id: string;
  what: string;
  /** The check that judges the refusal of this request. A refusal with the wrong status tends to have the wrong body too. */
  refusedIn: string;
  /** The fitting titles. The table has none for a 404, and no single one for a stale stamp or an absent header. */
  titles?: string[];
  needs?: string[];
  input?: Input;
  provoke(client: DideryClient): Promise<Write> | Write;
}

const kinds: ErrorKind[] = [
  {
    id: "wrong-signature",
    what: "a wrong signature",
    refusedIn: "didery/signature/wrong-key/inception",
    titles: ["Authorization Error"],
    provoke: (client) => client.identity().inception().signedBy({ signer: client.records.newKey() }),
  },
  {
    id: "wrong-blob-signature",
    what: "a wrong signature on a blob",
    refusedIn: "didery/signature/wrong-key/blob-addition",
    titles: ["Authorization Error"],
    provoke: (client) => client.identity().blobAddition().signedBy({ signer: client.records.newKey() }),
  },
  {
    id: "invalid-value",
    what: "an inception with signer 1",
    refusedIn: "didery/inception/signer-not-zero",
    titles: ["Validation Error"],
    provoke: (client) => client.identity().inception().with({ signer: 1 }),
  },
  {
    id: "already-exists",
    what: "a second inception",
    refusedIn: "didery/inception/repeated",
    needs: [WORKS.reading],
    titles: ["Resource Already Exists"],
    // With the stored stamp, it would be a stale write as well.
    async provoke(client) {
      const owner = await client.incepted();
      return owner.inception().with({ changed: owner.stamp(1) });
    },
  },
  {
    id: "not-found",
    what: "a rotation of an unknown DID",
    refusedIn: "didery/rotation/unknown-did",
    provoke: (client) => client.identity().rotation(),
  },
  {
    id: "stale-stamp",
    what: "a stale stamp",
    refusedIn: "didery/replay/blob-update/stale-stamp",
    needs: [WORKS.blobReading],
    provoke: async (client) => (await client.withBlob()).blobUpdate(0),
  },
  {
    id: "no-header",
    what: "a write without the Signature header",
    refusedIn: "didery/signature/missing/inception",
    provoke: (client) =>
      client
        .identity()
        .inception()
        .but({ header: () => undefined }),
  },
  {
    id: "missing-field",
    what: "a missing field",
    refusedIn: "didery/validation/inception/missing-field",
    titles: ["Missing Required Field"],
    input: "foreseen",
    provoke: (client) => client.identity().inception().without("changed"),
  },
  {
    id: "broken-json",
    what: "broken JSON",
    refusedIn: "didery/validation/inception/not-an-object",
    // The table's descriptions are one row out of step, so both fit.
    titles: ["Request Error", "Malformed JSON"],
    input: "foreseen",
    provoke: (client) =>
      client
        .identity()
        .inception()
        .but({ layout: (fields) => JSON.stringify(fields).slice(0, -1) }),
  },
];

/** A server that refuses everything may well do so in the right shape. */
const acceptsSomething = (client: DideryClient, t: Context) =>
  t.once("didery: accepts an inception", () => client.incepted());

async function provoked(kind: ErrorKind, client: DideryClient, t: Context): Promise<Reply> {
  await acceptsSomething(client, t);
  const write = await kind.provoke(client);
  const reply = await t.provoke(() => client.send(write));
  return reply.status >= 400 ? reply : block(`${kind.what} was accepted, so there is no error to look at`);
}

const shape = (kind: ErrorKind): DideryCheck => ({
  id: `didery/error/${kind.id}/shape`,
  requirement: "ERR-1",
  kind: "schema",
  title: `The error for ${kind.what} is a JSON object with a title`,
  impact: "form",
  flaw: "error-shape",
  explainedBy: [kind.refusedIn],
  needs: kind.needs,
  input: kind.input,
  run: async (client, t) => messages.error.expect(await provoked(kind, client, t)),
});

const title = (kind: ErrorKind, titles: string[]): DideryCheck => ({
  id: `didery/error/${kind.id}/title`,
  requirement: "ERR-2",
  title: `The error for ${kind.what} is titled ${titles.join(" or ")}`,
  impact: "form",
  flaw: "error-title",
  explainedBy: [`didery/error/${kind.id}/shape`, kind.refusedIn],
  needs: kind.needs,
  input: kind.input,
  async run(client, t) {
    const actual = dig((await provoked(kind, client, t)).json, "title");
    if (typeof actual !== "string" || !titles.some((fitting) => fitting.toLowerCase() === actual.toLowerCase())) {
      fail(`the error for ${kind.what} is not titled ${titles.join(" or ")}`, {
        expected: titles.join(" or "),
        actual: JSON.stringify(actual),
      });
    }
    if (titles.length > 1) t.reading(`Title for ${kind.what}`, actual);
  },
});

/** Deletions tend to have validation of their own. */
function missingId(operation: Operation): DideryCheck[] {
  const kind: ErrorKind = {
    id: `${operation.id}-without-id`,
    what: `${operation.name.toLowerCase()} without id`,
    refusedIn: `didery/validation/${operation.id}/missing-field`,
    needs: operation.needs,
    input: "foreseen",
    provoke: async (client) => (await operation.prepare(client)).valid.without("id"),
  };
  return [shape(kind), title(kind, ["Missing Required Field"])];
}

export const errorChecks: DideryCheck[] = [
  ...kinds.flatMap((kind) => [shape(kind), ...(kind.titles ? [title(kind, kind.titles)] : [])]),
  ...missingId(deletionById),
  ...missingId(blobDeletion),
  {
    id: "didery/error/unknown-record/shape",
    requirement: "ERR-1",
    kind: "schema",
    title: "The error for reading an unknown history or blob is a JSON object with a title",
    impact: "form",
    flaw: "error-shape",
    explainedBy: ["unknown-read"],
    async run(client, t) {
      await acceptsSomething(client, t);
      const { did } = client.identity();
      for (const collection of ["history", "blob"] as const) {
        const reply = await client.read(collection, did);
        if (reply.status < 400)
          block(`reading an unknown ${collection} got ${reply.status}, so there is no error to look at`);
        messages.error.expect(reply);
      }
    },
  },
];
