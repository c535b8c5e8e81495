// Values that the catalogue cannot derive.
import type { DideryCheck, Operation } from "../operations.ts";
import * as on from "../operations.ts";
import { BAD_OR_UNAUTHORISED, BAD_REQUEST } from "../refusals.ts";

/**
 * Other types, among them what a loosely typed server takes for the right value: true for 1, or seconds for a later
 * stamp. A signer in digits is left out: the spec's own answers have one.
 */
const MISTYPED = {
  changed: (right: unknown) => [null, 4102444800, [right]],
  signer: (right: unknown) => [Boolean(right), null, "first", [right]],
  signers(right: unknown) {
    const keys = right as string[];
    return [null, keys.join(), { ...keys }, [...keys.slice(0, -1), 7]];
  },
  blob: (right: unknown) => [null, 7, { blob: right }],
};

const wrongType = (operation: Operation, field: keyof typeof MISTYPED): DideryCheck => ({
  id: `didery/validation/${operation.id}/wrong-${field}`,
  requirement: "VAL-1",
  title: `${operation.name} whose ${field} has the wrong type gets 400`,
  impact: "leniency",
  flaw: "wrong-type",
  // A value that is not looked at is stored on one route, and raises an exception on another.
  explainedBy: operation === on.revocation ? ["wrong-type"] : [],
  needs: operation.needs,
  input: "mistyped",
  async run(client) {
    const { valid } = await operation.prepare(client);
    const altered = MISTYPED[field](valid.parts.fields[field]).map((value) => [
      `with ${field} ${JSON.stringify(value).replace(/[\w-]{43}=/g, "KEY")}`,
      valid.with({ [field]: value }),
    ]);
    // signer and signers say which key verifies, so a server may stumble on them at that stage.
    const refusal = field.startsWith("signer") ? BAD_OR_UNAUTHORISED : BAD_REQUEST;
    await client.refuses(valid, refusal, Object.fromEntries(altered));
  },
});

export const validationChecks: DideryCheck[] = [
  ...[on.inception, on.rotation, on.revocation].flatMap((operation) =>
    (["changed", "signer", "signers"] as const).map((field) => wrongType(operation, field)),
  ),
  ...[on.blobAddition, on.blobUpdate].flatMap((each) => [wrongType(each, "blob"), wrongType(each, "changed")]),
  {
    id: "didery/validation/inception/not-utf-8",
    requirement: "VAL-1",
    title: "A body that is not UTF-8 gets 400",
    impact: "leniency",
    flaw: "not-an-object",
    needs: on.inception.needs,
    input: "shapeless",
    async run(client) {
      const valid = client.identity().inception();
      const layout = () => Buffer.concat([Buffer.of(0xff), valid.body]);
      await client.refuses(valid, BAD_REQUEST, { "whose body is not UTF-8": valid.but({ layout }) });
    },
  },
];
