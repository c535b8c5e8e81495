import { BLOB_FIELDS, HISTORY_FIELDS } from "../../../wire/didery/messages.ts";
import type { DideryCheck, Operation } from "../operations.ts";
import * as on from "../operations.ts";
import type { Input } from "../order.ts";
import { BAD_OR_UNAUTHORISED, BAD_REQUEST, type Refusal } from "../refusals.ts";
import type { Write } from "../write.ts";

type Values = Record<string, (right: unknown) => unknown[]>;

/** What a careless server takes without a murmur. A signer in digits is left out: the spec's own answers have one. */
const ILL_FORMED: Values = {
  id: () => ["not-a-did"],
  changed: () => ["yesterday"],
  signer: (right) => [Number(right) + 0.5],
  signers: (right) => [[...(right as string[]).slice(0, -1), "not-a-key"]],
};

/** What it trips over. These have checks of their own, so that neither kind of defect hides the other. */
const MISTYPED: Values = {
  id: (right) => [null, 7, [right]],
  changed: () => [null, 4102444800],
  signer: (right) => [Boolean(right), null, "first", [right]],
  signers: (right) => {
    const keys = right as string[];
    return [null, keys.join(), { ...keys }, [...keys.slice(0, -1), 7]];
  },
  blob: (right) => [null, 7, { blob: right }],
};

function withEach(valid: Write, field: string, values: Values): Record<string, Write> {
  const shown = (value: unknown) => JSON.stringify(value).replace(/[\w-]{43}=/g, "KEY");
  const wrong = values[field]?.(valid.parts.fields[field]) ?? [];
  // Taking either kind of value is one mistake, while a crash on each kind is one of its own.
  const having = (value: unknown) => valid.with({ [field]: value }).ifAccepted({ flaw: "unvalidated-field" });
  return Object.fromEntries(wrong.map((value) => [`with ${field} ${shown(value)}`, having(value)]));
}

/** These fields say which key verifies or which record is meant, so a server may stumble on them at those stages. */
const refusalFor = (field: string): Refusal =>
  field === "id" ? { fitting: [400, 401, 404] } : field.startsWith("signer") ? BAD_OR_UNAUTHORISED : BAD_REQUEST;

const required = (operation: Operation, requirement: string, fields: readonly string[]): DideryCheck => ({
  id: `didery/validation/${operation.id}/missing-field`,
  requirement,
  kind: "behaviour",
  title: `${operation.name} without ${fields.join(" or ")} is refused`,
  impact: "leniency",
  flaw: "missing-field",
  explainedBy: operation === on.rotation ? [on.WORKS.revocation] : undefined,
  needs: operation.needs,
  input: "foreseen",
  async run(client) {
    const { valid, owner } = await operation.prepare(client);
    const lacking = fields.map((field) => [`without ${field}`, valid.without(field)]);
    // Without signer or signers, nothing would mark a revocation as one.
    if (operation === on.rotation)
      lacking.push(...["id", "changed"].map((field) => [`that lacks ${field}`, owner.revocation().without(field)]));
    await client.refuses(valid, BAD_OR_UNAUTHORISED, Object.fromEntries(lacking));
  },
});

const notAnObject = (operation: Operation): DideryCheck => ({
  id: `didery/validation/${operation.id}/not-an-object`,
  requirement: "VAL-1",
  kind: "behaviour",
  title: `${operation.name} whose body is not a JSON object gets 400`,
  impact: "leniency",
  flaw: "not-an-object",
  needs: operation.needs,
  input: "shapeless",
  async run(client) {
    const { valid } = await operation.prepare(client);
    const text = valid.body.toString();
    const sending = (body: Buffer | string) => valid.but({ layout: () => body });
    await client.refuses(valid, BAD_REQUEST, {
      "whose JSON is cut short": sending(text.slice(0, -1)),
      ...(valid.parts.method !== "PUT" && { "with an empty body": sending("") }),
      "whose body is null": sending("null"),
      // One decoder serves every route.
      ...(operation === on.inception && { "whose body is not UTF-8": sending(Buffer.from(`\xff${text}`, "latin1")) }),
    });
  },
});

const wrongValue = (operation: Operation, field: string): DideryCheck => ({
  id: `didery/validation/${operation.id}/wrong-${field}`,
  requirement: "VAL-1",
  kind: "behaviour",
  title: `${operation.name} whose ${field} has the wrong type gets 400`,
  impact: "leniency",
  flaw: "wrong-type",
  needs: operation.needs,
  input: "mistyped",
  async run(client) {
    const { valid } = await operation.prepare(client);
    await client.refuses(valid, refusalFor(field), withEach(valid, field, MISTYPED));
  },
});

const illFormed = (operation: Operation, fields: readonly string[], input: Input): DideryCheck => ({
  id: `didery/validation/${operation.id}/ill-formed-${fields.join("-or-")}`,
  requirement: "VAL-1",
  kind: "behaviour",
  title: `${operation.name} whose ${fields.join(" or ")} is ill-formed is refused`,
  impact: "leniency",
  flaw: "ill-formed",
  needs: operation.needs,
  input,
  async run(client) {
    const { valid } = await operation.prepare(client);
    const altered = fields.flatMap((field) => Object.entries(withEach(valid, field, ILL_FORMED)));
    await client.refuses(valid, BAD_OR_UNAUTHORISED, Object.fromEntries(altered));
  },
});

const bodies: [Operation, string, readonly string[]][] = [
  [on.inception, "INC-2", HISTORY_FIELDS],
  [on.rotation, "INC-2", HISTORY_FIELDS],
  [on.deletionById, "DEL-3", ["id"]],
  [on.blobAddition, "BLB-1", BLOB_FIELDS],
  [on.blobUpdate, "BLB-1", BLOB_FIELDS],
  [on.blobDeletion, "DEL-3", ["id"]],
];

export const requiredFieldChecks: DideryCheck[] = bodies.map((body) => required(...body));

/** An update's id must equal the URL's DID, which is checked under VAL-2. */
const isUpdatesId = (operation: Operation, field: string) =>
  field === "id" && (operation === on.rotation || operation === on.blobUpdate);

export const validationChecks: DideryCheck[] = [
  illFormed(on.inception, ["changed", "id"], "undecodable"),
  illFormed(on.blobAddition, ["changed", "id"], "undecodable"),
  illFormed(on.inception, ["signer", "signers"], "unusable"),
  illFormed(on.rotation, ["changed", "signer", "signers"], "unusable"),
  illFormed(on.blobUpdate, ["changed"], "unusable"),
  ...bodies.flatMap(([operation, , fields]) =>
    fields.filter((field) => !isUpdatesId(operation, field)).map((field) => wrongValue(operation, field)),
  ),
  ...bodies.map(([operation]) => notAnObject(operation === on.deletionById ? on.deletion : operation)),
];
