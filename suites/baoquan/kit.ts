import { schemas, type Written } from "../../harness/index.ts";
import added from "../../schemas/baoquan/added.json" with { type: "json" };
import attestation from "../../schemas/baoquan/attestation.json" with { type: "json" };
import created from "../../schemas/baoquan/created.json" with { type: "json" };
import error from "../../schemas/baoquan/error.json" with { type: "json" };
import success from "../../schemas/baoquan/success.json" with { type: "json" };
import type { BaoquanClient } from "./client.ts";
import type { Settings } from "./settings.ts";

export type BaoquanCheck = Written<BaoquanClient, Settings>;

export const SCHEMAS = schemas({ success, error, created, added, attestation });

/** The checks that others name. Nearly all need the first, and the rest explain their findings. */
export const WORKS = {
  signing: "baoquan/signature/accepted",
  anyVerifying: "baoquan/signature/verified",
  verifying: "baoquan/signature/corrupted",
  presence: "baoquan/signature/missing",
  wellFormed: "baoquan/signature/malformed",
  verb: "baoquan/tampering/sent-with-another-verb",
  covering: "baoquan/tampering/values",
  ownKey: "baoquan/key/another",
  afterAcceptance: "baoquan/signature/after-acceptance",
  repetition: "baoquan/signature/repeated",
  reuse: "baoquan/tampering/signature-reused",
  anyForm: "baoquan/text/other-forms",
  layouts: "baoquan/payload/as-sent",
  accents: "baoquan/text/accents",
  unicode: "baoquan/text/beyond-latin-1",
  multipart: "baoquan/form/multipart",
  creation: "baoquan/attestation/created",
  reading: "baoquan/attestation/read",
  addition: "baoquan/attestation/factoids-added",
  files: "baoquan/files/accepted",
};

/** A server that verifies nothing, or does not compare the digest, takes most altered requests. */
export const UNVERIFIED = [WORKS.anyVerifying, WORKS.covering];
