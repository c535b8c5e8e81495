import { dig, expectEqual, expectStatus, fail, type Schema, skip } from "../../../harness/index.ts";
import type { Collection } from "../../../wire/didery/messages.ts";
import { type DideryClient, expectRecord } from "../client.ts";
import { messages, recordIn } from "../messages.ts";
import * as on from "../operations.ts";
import { type DideryCheck, type Operation, WORKS } from "../operations.ts";
import type { Write } from "../write.ts";

const UPSTREAM_PAGE = 10;
const LARGE_PAGE = 1000;
const MAX_PAGES = 30;

const idOf = (item: unknown) => dig(recordIn(item), "id");

/** The list's item for a DID. The specification has no paging, but the upstream server pages by offset and limit. */
async function findListed(client: DideryClient, collection: Collection, did: string, schema: Schema): Promise<unknown> {
  const seen = new Set<unknown>();
  for (let page = 0, offset = 0; page < MAX_PAGES; page++) {
    const reply = await client.records.get(
      `/${collection}${page === 0 ? "" : `?offset=${offset}&limit=${LARGE_PAGE}`}`,
    );
    if (page > 0 && !reply.ok) skip("the list is long, and the server does not page it as the upstream server does");
    expectStatus(reply, 200, `the ${collection} list`);
    schema.expect(reply);
    const items = (dig(reply.json, "data") ?? []) as unknown[];
    const found = items.find((item) => idOf(item) === did);
    const mayHaveMore = items.length >= UPSTREAM_PAGE || Number(reply.header("x-total-count")) > offset + items.length;
    if (found !== undefined || items.length === 0 || (page === 0 && !mayHaveMore)) return found;
    if (items.every((item) => seen.has(idOf(item)))) return undefined;
    for (const item of items) seen.add(idOf(item));
    offset += items.length;
  }
  return skip(`the ${collection} list has more than ${MAX_PAGES} pages, and the specification has no paging`);
}

async function expectListed(client: DideryClient, write: Write, list: Schema, item: Schema): Promise<void> {
  const { collection, did, fields, name } = write.parts;
  await client.given(write);
  const listed = await findListed(client, collection, did, list);
  if (listed === undefined)
    fail(`a stored ${collection} is not in the list after ${name}`, { expected: did, actual: "no such item" });
  item.expect(listed);
  expectRecord(collection, listed, fields, `the list does not hold the latest state of a ${collection}`);
}

const listing = (update: Operation, deletion: string, list: Schema, item: Schema): DideryCheck => ({
  id: `didery/list/${update === on.rotation ? "histories" : "blobs"}`,
  requirement: "GET-2",
  kind: "schema",
  title: `The list of ${update === on.rotation ? "histories" : "blobs"} holds a record's latest state until it is deleted`,
  impact: "rejection",
  flaw: "list",
  needs: [update.works, deletion],
  // Records that come and go would shift the pages.
  alone: true,
  async run(client) {
    const { valid, owner } = await update.prepare(client);
    const { collection, did } = valid.parts;
    await expectListed(client, valid, list, item);
    await client.given(collection === "blob" ? owner.blobDeletion() : await client.deletion(owner, 1));
    const ghost = await findListed(client, collection, did, list);
    if (ghost)
      fail(`a deleted ${collection} is still in the list`, { expected: "no such item", actual: JSON.stringify(ghost) });
  },
});

export const listChecks: DideryCheck[] = [
  listing(on.rotation, WORKS.deletionAfterRotation, messages.historyList, messages.history),
  listing(on.blobUpdate, WORKS.blobDeletion, messages.blobList, messages.blob),
  {
    id: "didery/list/revoked-histories",
    requirement: "GET-2",
    kind: "schema",
    title: "The list of histories holds a revoked one",
    impact: "rejection",
    flaw: "list",
    needs: [WORKS.revocation],
    input: "null-key",
    alone: true,
    run: async (client) =>
      expectListed(client, (await client.incepted()).revocation(), messages.historyList, messages.history),
  },
  {
    id: "didery/list/malformed-query",
    requirement: "QRY-1",
    title: "A list query whose value is not a number gets 400, titled Malformed Query String",
    impact: "form",
    input: "foreseen",
    async run(client, t) {
      await t.refuses({
        altered: {
          "a query for histories with limit=ten": () => client.records.get("/history?limit=ten"),
          "a query for blobs with limit=ten": () => client.records.get("/blob?limit=ten"),
        },
        // The specification names no parameters, so a server may refuse any query at all.
        twin: () => client.records.get("/history"),
        twinFirst: true,
        accepted: (reply) => reply.ok,
        refused(reply, what) {
          expectStatus(reply, 400, what);
          expectEqual(dig(reply.json, "title"), "Malformed Query String", "the error's title");
        },
      });
    },
  },
];
