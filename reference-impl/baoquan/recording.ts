// The key that `serve --record` saves beside a request.
import type { Incoming } from "../../harness/index.ts";
import { fieldsIn, readBody } from "../../wire/baoquan/body.ts";
import { MalformedBody } from "../../wire/baoquan/form.ts";
import type { Keys } from "./call.ts";

/** The public key of the account that a request names, in PEM. It may have been refused for its path or its label. */
export function accountKeyOf({ headers, body: bytes }: Incoming, keys: Keys): string | undefined {
  for (const contentType of [headers["content-type"] ?? "", "application/json", "application/x-www-form-urlencoded"]) {
    try {
      const key = keys.get(fieldsIn(readBody({ contentType, bytes })).access_key ?? "");
      if (key) return key.export({ type: "spki", format: "pem" }).toString();
    } catch (error) {
      if (!(error instanceof MalformedBody)) throw error;
    }
  }
  return undefined;
}
