// What the rules are given.
import type { KeyObject } from "node:crypto";
import type { Body } from "../../wire/baoquan/body.ts";
import type { Entry } from "../../wire/baoquan/form.ts";
import type { Fields, Message } from "../../wire/baoquan/signature.ts";

export type Api = "attestations" | "factoids" | "attestation";
export type Keys = ReadonlyMap<string, KeyObject>;

/** A request whose body has been read. */
export interface Call {
  api: Api;
  body: Body;
  entries: Entry[];
  fields: Fields;
  message: Message;
}
