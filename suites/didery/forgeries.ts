// The operations, as the engine's catalogue needs them. What it derives is declared in checks/derived.ts.
import { catalogue, ed25519Signer, type Operation, type Parts, type Reply } from "../../harness/index.ts";
import { encodeSignature } from "../../wire/didery/keys.ts";
import { BLOB_FIELDS, type Collection, HISTORY_FIELDS } from "../../wire/didery/messages.ts";
import { formatSignatureHeader, type Tag } from "../../wire/didery/signature-header.ts";
import { declarationOf, refusalOf } from "./checks/derived.ts";
import type { DideryClient } from "./client.ts";
import type { Identity } from "./identity.ts";
import * as on from "./operations.ts";
import { requestOf, type Write } from "./write.ts";

interface Subject {
  client: DideryClient;
  owner: Identity;
  /** How many of each operation the server has accepted. */
  done: Record<string, number>;
  deletion: Write;
}

type Described = Operation<Subject>;

function signed(
  { id, name, needs }: on.Operation,
  fields: readonly string[],
  write: (subject: Subject) => Write,
  { values = [], ...rest }: Partial<Described>,
): Described {
  return {
    id,
    name: name.toLowerCase(),
    needs,
    valid(subject) {
      const { parts, body } = write(subject);
      const did = parts.method === "POST" ? undefined : parts.did;
      return { method: parts.method, collection: parts.collection, did, body: body.toString() };
    },
    signers: (subject) =>
      Object.fromEntries(Object.entries(write(subject).parts.keys).map(([tag, key]) => [tag, ed25519Signer(key.sign)])),
    values: [
      "body",
      ...fields.map((field) => ({ path: `body.${field}`, free: field === "blob" })),
      // The specification's own example of an update has no DID in its URL.
      ...(rest.after ? [{ path: "did", optional: true }] : []),
      ...values,
    ],
    ...rest,
  };
}

const read = (id: string, collection: Collection, { id: after, needs }: on.Operation): Described => ({
  id,
  name: `a read of a ${collection}`,
  unsigned: true,
  after,
  needs,
  valid: ({ owner }) => ({ method: "GET", collection, did: owner.did }),
  values: [{ path: "did", optional: true }],
});

// A part is changed to another valid value, so that 401 is the only fitting answer.
const stamp = { path: "body.changed", change: (_: unknown, { owner }: Subject) => owner.stamp(2) };
const blob = { path: "body.blob", change: () => "b3RoZXIgYmxvYi4u" };
const newKey = (at: number) => ({
  path: `body.signers.${at}`,
  optional: true,
  change: (_: unknown, { owner }: Subject) => owner.key(9).publicKey,
});

/** The example of a revocation is wrapped in a list, so a server may take that. It may not take a list of lists. */
const seal = (parts: Parts) => (parts.body?.startsWith("[") ? { ...parts, body: `[${parts.body}]` } : parts);

const BY_HAND = "It is tried by hand, with values that a loosely typed server takes for the right one.";
const ONLY_ID = "Its body holds only id, and another id is another record, which the addressing checks try.";
const AS_INCEPTION = "It has the fields and the first key of an inception, which is replayed.";
const AS_ADDITION = { "replayed/blob-update": "It has the fields and the key of a blob addition, which is replayed." };
const SAME_BODY = "Both deletions have one body and, until a rotation, one key. No server can tell them apart.";

export const forgeries = catalogue<DideryClient, Record<string, unknown>, Subject, Reply>({
  suite: "didery",
  requirements: { signature: "SIG-2", missing: "SIG-5", value: "VAL-1", replayed: "RPL-1" },
  async subject(client, _, operation) {
    const owner = client.identity();
    const deletion = operation === "deletion" ? await client.deletion(owner) : owner.deletion();
    return { client, owner, done: {}, deletion };
  },
  operations: [
    signed(on.inception, HISTORY_FIELDS, ({ owner }) => owner.inception(), {
      covers: [stamp, newKey(1)],
      values: [newKey(1)],
      except: {
        ...AS_ADDITION,
        "replayed/rotation": "It would be a second inception with signer 1. Each of those is tried alone.",
      },
    }),
    signed(on.rotation, HISTORY_FIELDS, ({ owner, done }) => owner.rotation((done.rotation ?? 0) + 1), {
      after: "inception",
      supersedes: true,
      seal,
      covers: [stamp, newKey(2)],
      values: [newKey(2)],
      except: AS_ADDITION,
    }),
    signed(on.revocation, HISTORY_FIELDS, ({ owner }) => owner.revocation(), {
      after: "inception",
      ends: true,
      seal,
      covers: [stamp],
      except: { replayed: "It has a rotation's route, so the requests would be those replayed as a rotation." },
    }),
    signed(on.deletion, ["id"], ({ deletion }) => deletion, {
      after: "inception",
      ends: true,
      except: { changed: ONLY_ID, ...AS_ADDITION, "replayed/blob-deletion": SAME_BODY },
    }),
    signed(on.blobAddition, BLOB_FIELDS, ({ owner }) => owner.blobAddition(), {
      covers: [stamp, blob],
      except: { "replayed/rotation": AS_INCEPTION },
    }),
    signed(on.blobUpdate, BLOB_FIELDS, ({ owner, done }) => owner.blobUpdate((done["blob-update"] ?? 0) + 1), {
      after: "blob-addition",
      supersedes: true,
      covers: [stamp, blob],
      except: { "replayed/blob-addition": "It is an update with a stale stamp, which has checks of its own." },
    }),
    signed(on.blobDeletion, ["id"], ({ owner }) => owner.blobDeletion(), {
      after: "blob-addition",
      ends: true,
      except: { changed: ONLY_ID, ...AS_ADDITION, "replayed/rotation": AS_INCEPTION, "replayed/deletion": SAME_BODY },
    }),
    read("read", "history", on.inception),
    read("blob-read", "blob", on.blobAddition),
  ],
  except: {
    "replayed/deletion": "It is the same message as a blob deletion, which is replayed.",
    "replayed/revocation": "It has the fields and tags of a rotation, which is replayed without risking a null key.",
    ...Object.fromEntries(
      ["changed", "signer", "signers", "signers.1", "signers.2", "blob"].map((at) => [`mistyped/body.${at}`, BY_HAND]),
    ),
  },
  signers: () => ({}),
  signed: ({ body = "" }) => body,
  encoding: encodeSignature,
  route: ["method", "collection", "did"],
  async send(next, { client, owner, done }, operation) {
    const { parts, signatures, signed } = next();
    const tags = Object.entries(signatures).filter((tag): tag is [...Tag] => tag[1] !== undefined);
    const request = requestOf(parts, tags.length > 0 ? formatSignatureHeader(tags) : undefined);
    const reply = await client.records.send({ ...request, signed }, owner.did);
    if (reply.ok) done[operation] = (done[operation] ?? 0) + 1;
    return reply;
  },
  refused: (reply, what, hostile, { client }) => client.expectRefusal(reply, refusalOf(hostile), what),
  unchanged: ({ client, owner }, id) => client.expectStored(id.startsWith("blob") ? "blob" : "history", owner.did),
  check: declarationOf,
});
