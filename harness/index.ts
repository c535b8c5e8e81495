// The API that suites and reference servers are written in, exported as `sigconform/suite`.
export { default as fc } from "fast-check";
export { dig, isObject, parseJson } from "./base/json.ts";
export { UsageError } from "./base/usage-error.ts";
export { catalogue } from "./catalogue/catalogue.ts";
export type { Catalogue, Declaration, Operation, Parts, Signed } from "./catalogue/description.ts";
export {
  ecdsaForgeries,
  ed25519Signer,
  hmacSigner,
  keySigner,
  type Signer,
  tokenSigner,
  tokenText,
} from "./catalogue/signers.ts";
export { expectEqual, expectStatus } from "./check/expect.ts";
export { type Schema, schemas } from "./check/schemas.ts";
export type { Acceptance, Altered, Context, PropertyOptions, Twins } from "./model/context.ts";
export type { Case, ForgeryKind } from "./model/forgery.ts";
export type { Impact } from "./model/impact.ts";
export type { Misreading } from "./model/misreading.ts";
export {
  defineReference,
  type Fault,
  type Host,
  type Incoming,
  type Outgoing,
  type Reference,
  type Variant,
} from "./model/reference.ts";
export type { Reply } from "./model/reply.ts";
export type { HeaderLine, Request, Sent } from "./model/request.ts";
export { requirementsOf } from "./model/requirements.ts";
export { section, type Written } from "./model/section.ts";
export { Blocked, block, type Evidence, fail, skip } from "./model/signals.ts";
export type { Message, Socket } from "./model/socket.ts";
export {
  type Captured,
  type Check,
  defineSuite,
  type ExplainKeys,
  type Explanation,
  type Requirement,
  type Suite,
} from "./model/suite.ts";
export type { Step, Vector } from "./model/vector.ts";
export { bytesOf, loadCertificates, loadPrivateKey, loadPublicKey } from "./settings/material.ts";
