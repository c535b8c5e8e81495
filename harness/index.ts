// The API that suites and reference servers are written in, exported as `sigconform/suite`.
export { default as fc } from "fast-check";
export { catalogue } from "./catalogue/catalogue.ts";
export type { Catalogue, Operation, Parts, Signed } from "./catalogue/description.ts";
export { ecdsaForgeries, ed25519Signer, hmacSigner, keySigner, type Signer } from "./catalogue/signers.ts";
export type { Acceptance, Altered, Context, PropertyOptions, Twins } from "./check/context.ts";
export { expectEqual, expectStatus } from "./check/expect.ts";
export { type Schema, schemas } from "./check/schemas.ts";
export { block, type Evidence, fail, skip } from "./check/signals.ts";
export type { Case, ForgeryKind } from "./forgery.ts";
export type { Impact } from "./impact.ts";
export { dig, isObject, parseJson } from "./json.ts";
export {
  defineReference,
  type Fault,
  type Host,
  type Incoming,
  type Outgoing,
  type Reference,
  type Variant,
} from "./reference/reference.ts";
export { requirementsOf } from "./requirements.ts";
export { bytesOf, loadCertificates, loadPrivateKey, loadPublicKey } from "./settings/material.ts";
export {
  type Captured,
  type Check,
  defineSuite,
  type Explanation,
  type Misreading,
  type Requirement,
  type Suite,
} from "./suite.ts";
export type { Reply } from "./transport/reply.ts";
export type { Request } from "./transport/request.ts";
export type { Message, Socket } from "./transport/socket.ts";
export { UsageError } from "./usage-error.ts";
export type { Step, Vector } from "./vectors.ts";
