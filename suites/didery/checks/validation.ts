import { BLOB_FIELDS, HISTORY_FIELDS } from "../../../wire/didery/messages.ts";
import { BAD_OR_UNAUTHORISED, BAD_REQUEST, type Refusal } from "../client.ts";
import type { DideryCheck, Operation } from "../operations.ts";
import * as on from "../operations.ts";

/** Values of the wrong type, then of the wrong form. A signer in digits is left out: the spec's own answers have one. */
const WRONG: Record<string, (right: unknown) => unknown[]> = {
  id: (right) => [null, 7, [right], "not-a-did"],
  changed: (right) => [null, 4102444800, [right], "yesterday"],
  signer: (right) => [null, [right], Number(right) + 0.5, "first"],
  signers: (right) => {
    const keys = right as string[];
    return [null, keys.join(), { ...keys }, [...keys.slice(0, -1), 7], [...keys.slice(0, -1), "not-a-key"]];
  },
  blob: (right) => [null, 7, { blob: right }],
};

/** These fields say which key verifies or which record is meant, so a server may stumble on them at those stages. */
const refusalFor = (field: string): Refusal =>
  field === "id" ? { fitting: [400, 401, 404] } : field.startsWith("signer") ? BAD_OR_UNAUTHORISED : BAD_REQUEST;

const required = (operation: Operation, requirement: string, fields: readonly string[]): DideryCheck => ({
  id: `didery/validation/${operation.id}/missing-field`,
  requirement,
  kind: "behaviour",
  title: `${operation.name} without ${fields.join(" or ")} is refused`,
  needs: operation.needs,
  last: true,
  async run(client) {
    const { valid } = await operation.prepare(client);
    const lacking = fields.map((field) => [`without ${field}`, valid.without(field)]);
    await client.refuses(valid, BAD_OR_UNAUTHORISED, Object.fromEntries(lacking));
  },
});

const notAnObject = (operation: Operation): DideryCheck => ({
  id: `didery/validation/${operation.id}/not-an-object`,
  requirement: "VAL-1",
  kind: "behaviour",
  title: `${operation.name} whose body is not a JSON object gets 400`,
  needs: operation.needs,
  last: true,
  async run(client) {
    const { valid } = await operation.prepare(client);
    const text = valid.body.toString();
    const sending = (body: Buffer | string) => valid.but({ layout: () => body });
    await client.refuses(valid, BAD_REQUEST, {
      "whose JSON is cut short": sending(text.slice(0, -1)),
      "with an empty body": sending(""),
      "whose body is null": sending("null"),
      "whose body is not UTF-8": sending(Buffer.from(`\xff${text}`, "latin1")),
    });
  },
});

const wrongValue = (operation: Operation, field: string): DideryCheck => ({
  id: `didery/validation/${operation.id}/wrong-${field}`,
  requirement: "VAL-1",
  kind: "behaviour",
  title: `${operation.name} whose ${field} has the wrong type or form gets 400`,
  needs: operation.needs,
  last: true,
  async run(client) {
    const { valid } = await operation.prepare(client);
    const values = WRONG[field]?.(valid.parts.fields[field]) ?? [];
    const shown = (value: unknown) => JSON.stringify(value).replace(/[\w-]{43}=/g, "KEY");
    const altered = values.map((value) => [`with ${field} ${shown(value)}`, valid.with({ [field]: value })]);
    await client.refuses(valid, refusalFor(field), Object.fromEntries(altered));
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

/** Mild, and about MUST rules, so they come before the other malformed input. */
export const requiredFieldChecks: DideryCheck[] = bodies.map((body) => required(...body));

export const validationChecks: DideryCheck[] = [
  ...bodies.flatMap(([operation, , fields]) => fields.map((field) => wrongValue(operation, field))),
  ...bodies.map(([operation]) => notAnObject(operation)),
];
