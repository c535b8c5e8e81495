import { isAscii } from "node:buffer";
import { decodeSignature, keyOfDid, keyPair, verifies } from "../../../wire/didery/keys.ts";
import { AS_SPECIFIED, failingTag, misreadings, type Signing } from "../../../wire/didery/misreadings.ts";
import { splitSignatureHeader } from "../../../wire/didery/signature-header.ts";
import { invalid, unauthorised } from "../refusal.ts";
import type { Operation, Rules, Write } from "../rules.ts";
import { type DideryFault, forgery, forgotten, form, kindOf, leniency, onEach, rejection } from "./kit.ts";

function verifyingAs(signing: Signing): Partial<Rules> {
  return {
    requireSignatures({ bytes }, tags, needed) {
      if (failingTag(bytes, tags, needed, signing)) throw unauthorised("SIG-2", "The signature does not verify.");
    },
  };
}

/** The sound verification, except for the writes that `isExempt` picks. */
function unverified(isExempt: (write: Write, tags: ReadonlyMap<string, string>) => boolean) {
  return (sound: Rules): Partial<Rules> => ({
    requireSignatures: (write, tags, needed) =>
      isExempt(write, tags) ? undefined : sound.requireSignatures(write, tags, needed),
  });
}

/** The sound verification, except that a tag also passes where `passes` says so of its decoded bytes. */
function alsoTaking(passes: (signature: Buffer, key: unknown, body: Buffer) => boolean) {
  return (sound: Rules): Partial<Rules> => ({
    requireSignatures(write, tags, needed) {
      const isLeft = ([tag, key]: [string, unknown]) =>
        !tags.get(tag) || !passes(Buffer.from(tags.get(tag) ?? "", "base64url"), key, write.bytes);
      sound.requireSignatures(write, tags, Object.fromEntries(Object.entries(needed).filter(isLeft)));
    },
  });
}

const KEY_OF_ZEROS = keyPair(Buffer.alloc(32)).publicKey;

/** Does not check a key's length on this route, and takes the verifier's error over a bad key for success. */
const unusableKeyPasses =
  (operation: Operation) =>
  (sound: Rules): Partial<Rules> => {
    const hasShortKey = ({ id }: Record<string, unknown>) => typeof id === "string" && /^did:dad:[\w-]{1,42}$/.test(id);
    const isExempt = (write: Write) => write.operation === operation && hasShortKey(write.fields);
    return {
      requireWellFormed: (write) => (isExempt(write) ? undefined : sound.requireWellFormed(write)),
      requireOwnDid: (history) => (hasShortKey(history) ? undefined : sound.requireOwnDid(history)),
      ...unverified(isExempt)(sound),
    };
  };

/** Where each mistake first shows: most on any request, some only on an unusual body or a rotation. */
const FIRST_BROKEN: Record<string, string> = {
  "body-trimmed": "SIG-1",
  "json-compacted": "SIG-1",
  "latin-1": "SIG-1",
  "tags-swapped": "ROT-1",
};

const UNVERIFIED_ROUTES = {
  inception: "SIG-2",
  rotation: "ROT-2",
  revocation: "REV-2",
  deletion: "DEL-2",
  "blob-addition": "BLB-1",
  "blob-update": "BLB-1",
  "blob-deletion": "BLB-4",
};

export const signatureFaults: DideryFault[] = [
  ...misreadings.map((misreading) => ({
    ...rejection(misreading.id, FIRST_BROKEN[misreading.id] ?? "INC-1", `The server ${misreading.slip}`, () =>
      verifyingAs(misreading),
    ),
    misreading: misreading.id,
  })),
  ...Object.entries(UNVERIFIED_ROUTES).map(([kind, breaks]) =>
    forgery(
      `unverified-${kind}`,
      breaks,
      `Never verifies the signature of a ${kind}`,
      unverified((write) => kindOf(write) === kind),
    ),
  ),
  rejection("escapes-normalised", "SIG-1", "Resolves \\u escapes in the body before verifying", () =>
    verifyingAs({
      ...AS_SPECIFIED,
      signedBytes: (body) =>
        Buffer.from(body.toString().replace(/\\u[0-9a-f]{4}/g, (written) => JSON.parse(`"${written}"`))),
    }),
  ),
  leniency("compact-form-too", "SIG-2", "Falls back to verifying the body with its white space removed", (sound) => ({
    requireSignatures(write, tags, needed) {
      const compact = Buffer.from(JSON.stringify(write.fields));
      if (failingTag(compact, tags, needed)) sound.requireSignatures(write, tags, needed);
    },
  })),
  onEach(
    forgery(
      "last-byte-ignored",
      "SIG-2",
      "Takes the last byte of a signature for a recovery id, and tries each",
      alsoTaking(
        (signature, key, body) =>
          signature.length === 64 &&
          Array.from({ length: 17 }, (_, last) => last).some((last) => verifies(key, body, signature.with(63, last))),
      ),
    ),
  ),
  onEach(
    forgery("nothing-verified", "SIG-2", "Reads the header, and verifies nothing", () => ({
      requireSignatures: forgotten,
    })),
  ),
  onEach(
    forgery("empty-signature-passes", "SIG-2", "Verifies a tag only if it has a value", (sound) => ({
      requireSignatures: (write, tags, needed) =>
        sound.requireSignatures(
          write,
          tags,
          Object.fromEntries(Object.entries(needed).filter(([tag]) => tags.get(tag) !== "")),
        ),
    })),
  ),
  onEach(
    forgery(
      "zero-signature-passes",
      "SIG-2",
      "Takes a signature of zeros for the placeholder of a test",
      alsoTaking((signature) => signature.equals(Buffer.alloc(64))),
    ),
  ),
  onEach(
    forgery(
      "unset-master-key",
      "SIG-2",
      "Also takes a master key, whose seed was never set",
      alsoTaking((signature, _, body) => verifies(KEY_OF_ZEROS, body, signature)),
    ),
  ),
  onEach(
    forgery(
      "short-signature-passes",
      "SIG-2",
      "Takes the verifier's error over a short signature for success",
      alsoTaking(({ length }) => length < 64),
    ),
  ),
  onEach(
    leniency(
      "signature-cut-to-size",
      "SIG-2",
      "Verifies the first 64 bytes of a signature, and ignores the rest",
      alsoTaking((signature, key, body) => verifies(key, body, signature.subarray(0, 64))),
    ),
  ),
  forgery("pre-rotated-key-signs", "SIG-2", "Takes the signer tag by the pre-rotated key too", (sound) => ({
    requireSignatures(write, tags, needed) {
      const listed: unknown[] = [write.fields.signers ?? []].flat();
      const next = listed[listed.indexOf(needed.signer) + 1];
      const isByNext = verifies(next, write.bytes, decodeSignature(tags.get("signer") ?? ""));
      sound.requireSignatures(
        write,
        tags,
        isByNext && write.operation !== "deletion" ? { ...needed, signer: next } : needed,
      );
    },
  })),
  onEach(
    forgery(
      "undecodable-signature-passes",
      "SIG-2",
      "Catches the error of a signature that does not decode, and carries on",
      unverified((_, tags) =>
        ["signer", "rotation"].some((tag) => tags.has(tag) && !decodeSignature(tags.get(tag) ?? "")),
      ),
    ),
  ),
  forgery(
    "unusable-first-key-passes",
    "SIG-2",
    "Incepts a history whose key will not load",
    unusableKeyPasses("inception"),
  ),
  forgery(
    "unusable-did-key-passes",
    "BLB-1",
    "Adds a blob whose DID's key will not load",
    unusableKeyPasses("blob-addition"),
  ),
  rejection("forgery-uses-up-body", "BLB-4", "Notes a blob deletion's body as seen before verifying it", (sound) => {
    const seen = new Set<string>();
    return {
      requireSignatures(write, tags, needed) {
        if (seen.has(write.bytes.toString())) throw unauthorised("RPL-1", "This request has been seen before.");
        if (write.operation === "blob-deletion") seen.add(write.bytes.toString());
        sound.requireSignatures(write, tags, needed);
      },
    };
  }),
  forgery(
    "unknown-scheme-passes",
    "SIG-2",
    "Has no verifier for an unknown scheme, and so runs none",
    unverified((_, tags) => !/^Ed/.test(tags.get("name") ?? "Ed")),
  ),
  leniency(
    "inception-by-did-key",
    "SIG-2",
    "Verifies an inception with the DID's key, whatever signers holds",
    (sound) => ({
      requireOwnDid: forgotten,
      requireSignatures: (write, tags, needed) =>
        sound.requireSignatures(
          write,
          tags,
          write.operation === "inception" ? { signer: keyOfDid(write.fields.id) } : needed,
        ),
    }),
  ),
  onEach(
    forgery(
      "signature-length-unchecked",
      "SIG-2",
      "Joins signature and body for NaCl, and splits them at byte 64",
      alsoTaking((signature, key, body) => {
        const joined = Buffer.concat([signature, body]);
        return verifies(key, joined.subarray(64), joined.subarray(0, 64));
      }),
    ),
  ),
  forgery("verified-signatures-cached", "SIG-2", "Remembers that a signature verified, but not over what", (sound) => {
    const verified = new Set<string>();
    return {
      requireSignatures(write, tags, needed) {
        const nameOf = (tag: string) => `${needed[tag]} ${tags.get(tag)}`;
        const unseen = Object.entries(needed).filter(([tag]) => !verified.has(nameOf(tag)));
        sound.requireSignatures(write, tags, Object.fromEntries(unseen));
        for (const [tag] of unseen) verified.add(nameOf(tag));
      },
    };
  }),
  rejection("body-read-as-ascii", "SIG-1", "Decodes the body as ASCII before parsing it", (sound) => ({
    parseBody: (bytes) => sound.parseBody(isAscii(bytes) ? bytes : Buffer.alloc(0)),
  })),
  form("bad-signature-is-400", "SIG-2", "Answers a wrong signature with 400", (sound) => ({
    showRefusal: (refusal) => ({
      ...sound.showRefusal(refusal),
      status: refusal.status === 401 ? 400 : refusal.status,
    }),
  })),
  onEach(
    forgery("header-optional", "SIG-5", "Verifies only when the header is there", (sound) => ({
      readTags: (write) => (write.header === undefined ? new Map() : sound.readTags(write)),
      ...unverified((write) => write.header === undefined)(sound),
    })),
  ),
  onEach(
    forgery("only-present-tags", "SIG-5", "Verifies the tags that were sent, and misses none", (sound) => ({
      requireSignatures: (write, tags, needed) =>
        sound.requireSignatures(
          write,
          tags,
          Object.fromEntries(Object.entries(needed).filter(([tag]) => tags.has(tag))),
        ),
    })),
    "rotation",
    "revocation",
  ),
  leniency(
    "empty-tag-passed-over",
    "SIG-3",
    "Passes over a tag that is empty, so an earlier value of it counts",
    (sound) => ({
      readTags: (write) => sound.readTags({ ...write, header: write.header?.replace(/\w+=""/g, "") }),
    }),
  ),
  rejection("first-tag-wins", "SIG-3", "Keeps the first value of a repeated tag", () => ({
    readTags: ({ header = "" }) => new Map(splitSignatureHeader(header).reverse()),
  })),
  rejection(
    "first-tag-wins-on-deletion",
    "SIG-3",
    "Reads a deletion's header with code of its own, which takes the first match",
    (sound) => ({
      readTags: (write) =>
        write.operation === "deletion"
          ? new Map(splitSignatureHeader(write.header ?? "").reverse())
          : sound.readTags(write),
    }),
  ),
  rejection(
    "no-trailing-semicolon",
    "SIG-4",
    "Takes the empty clause after a final semicolon for an error",
    (sound) => ({
      readTags(write) {
        if (write.header?.endsWith(";")) throw invalid("SIG-4", "Malformed Signature header.");
        return sound.readTags(write);
      },
    }),
  ),
  rejection("splits-on-semicolon-space", "SIG-4", "Needs a space after each semicolon", (sound) => ({
    readTags: (write) => sound.readTags({ ...write, header: write.header?.replace(/;(?=\S)/g, ",") }),
  })),
  rejection("only-eddsa", "SIG-6", "Knows the scheme as EdDSA, but not as Ed25519", (sound) => ({
    readTags(write) {
      if (write.header?.includes('"Ed25519"')) throw invalid("SIG-6", "Unsupported scheme.");
      return sound.readTags(write);
    },
  })),
];
