import { unescape as unescapePath } from "node:querystring";
import { type Incoming, parseJson } from "../../harness/index.ts";
import { endsInNull, type Operation } from "./rules.ts";

const WRITES: Record<string, Operation> = {
  "POST history": "inception",
  "PUT history": "rotation",
  "DELETE history": "deletion",
  "POST blob": "blob-addition",
  "PUT blob": "blob-update",
  "DELETE blob": "blob-deletion",
};

export function routeOf({ path }: Incoming): { collection?: string; did?: string } {
  const [, collection, did] = /^\/(history|blob)(?:\/([^/]+))?\/?$/.exec(path) ?? [];
  return { collection, did: did && unescapePath(did) };
}

/** A revocation counts as an operation of its own, since servers give it a branch of its own. */
export function operationOf(request: Incoming): string | undefined {
  const operation = WRITES[`${request.method} ${routeOf(request).collection}`];
  return operation === "rotation" && endsInNull(parseJson(request.body)) ? "revocation" : operation;
}
