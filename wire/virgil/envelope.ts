// VirgilCipher's message: a DER header that holds the content key for each recipient, followed by the raw payload.
import { randomBytes } from "node:crypto";
import * as algorithms from "./algorithms.ts";
import * as der from "./der.ts";
import { guarded, tried, VirgilError } from "./error.ts";
import { type Derivation, unwrapKey, type WrapOptions, wrapKey } from "./key-wrap.ts";
import { type PrivateKey, type PublicKey, partsOfSpki } from "./keys.ts";
import * as passwords from "./password.ts";

const ENVELOPED_DATA = { envelopedData: "1.2.840.113549.1.7.3" };
const DATA = { data: "1.2.840.113549.1.7.1" };
const PASSWORD_TAG = 3;

const MAX_RECIPIENTS = 16;
/** Each has to be tried, at the cost of its iterations. */
const MAX_PASSWORD_RECIPIENTS = 4;

export interface KeyRecipient {
  id: Buffer;
  algorithm: der.Element;
  encryptedKey: Buffer;
}

export interface PasswordRecipient {
  scheme: passwords.PasswordScheme;
  encryptedKey: Buffer;
}

export interface Envelope {
  keyRecipients: KeyRecipient[];
  passwordRecipients: PasswordRecipient[];
  cipher: algorithms.Cipher;
  payload: Buffer;
}

export interface Addressee {
  /** A card's id. */
  id: string;
  key: PublicKey;
}

export interface SealOptions extends WrapOptions {
  cipher?: algorithms.CipherName;
  passwordScheme?: passwords.SchemeName;
  passwordIterations?: number;
}

/** Encrypts for public keys and passwords. The default format is that of the library since core 1.3. */
export function seal(plain: Buffer, recipients: (Addressee | { password: string })[], options: SealOptions = {}) {
  const cipher = algorithms.newCipher(options.cipher ?? "aes-256-gcm");
  const contentKey = randomBytes(algorithms.keyBytesOf(cipher.name));
  const payload = algorithms.encrypt(cipher, contentKey, plain);
  const envelope: Envelope = { keyRecipients: [], passwordRecipients: [], cipher, payload };
  for (const recipient of recipients) {
    if ("password" in recipient) {
      const scheme = passwords.newPasswordScheme(options.passwordScheme ?? "pbes2", options.passwordIterations);
      const encryptedKey = passwords.encryptWithPassword(scheme, recipient.password, contentKey);
      envelope.passwordRecipients.push({ scheme, encryptedKey });
    } else {
      const { algorithm } = partsOfSpki(recipient.key.spki);
      const encryptedKey = wrapKey(contentKey, recipient.key, options);
      envelope.keyRecipients.push({ id: Buffer.from(recipient.id), algorithm, encryptedKey });
    }
  }
  return envelope;
}

export function writeEnvelope({ keyRecipients, passwordRecipients, cipher, payload }: Envelope): Buffer {
  const { sequence, integer, octets, oid, tagged } = der;
  const recipients = der.set(
    ...keyRecipients.map(({ id, algorithm, encryptedKey }) =>
      sequence(integer(2), tagged(0, octets(id)), algorithm, octets(encryptedKey)),
    ),
    ...passwordRecipients.map(({ scheme, encryptedKey }) =>
      tagged(PASSWORD_TAG, sequence(integer(0), passwords.passwordSchemeElement(scheme), octets(encryptedKey))),
    ),
  );
  const version = integer(passwordRecipients.length > 0 ? 3 : 2);
  const content = sequence(version, recipients, sequence(oid(DATA.data), algorithms.cipherElement(cipher)));
  const header = sequence(integer(0), sequence(oid(ENVELOPED_DATA.envelopedData), tagged(0, content)));
  return Buffer.concat([der.encode(header), payload]);
}

export function readEnvelope(bytes: Buffer): Envelope {
  const { element, rest: payload } = der.decode(bytes, "the envelope's header");
  // Custom parameters may follow these two.
  const [version, contentInfo] = der.itemsOf(element, "the envelope's header");
  der.integerOf(version, "the envelope's version");
  const [type, content] = der.itemsOf(contentInfo, "the content info");
  der.nameOf(ENVELOPED_DATA, type, "the content info");
  const [, recipientSet, encrypted] = der.itemsOf(der.insideTag(content, 0, "the content"), "the content");
  const [payloadType, cipher] = der.itemsOf(encrypted, "the payload's description");
  der.nameOf(DATA, payloadType, "the payload's type");

  const recipients = der.membersOf(recipientSet, "the list of recipients");
  const byPassword = recipients.filter((each) => der.hasTag(each, PASSWORD_TAG));
  if (recipients.length > MAX_RECIPIENTS || byPassword.length > MAX_PASSWORD_RECIPIENTS) {
    const limits = `${MAX_RECIPIENTS} recipients, or ${MAX_PASSWORD_RECIPIENTS} passwords`;
    throw new VirgilError("limit", `the envelope has more than ${limits}`);
  }
  return {
    keyRecipients: recipients.filter((each) => !byPassword.includes(each)).map(readKeyRecipient),
    passwordRecipients: byPassword.map(readPasswordRecipient),
    cipher: algorithms.readCipher(cipher, "the payload's cipher"),
    payload,
  };
}

function readKeyRecipient(element: der.Element): KeyRecipient {
  const [, id, algorithm, encryptedKey] = der.itemsOf(element, "a recipient");
  return {
    id: der.octetsOf(der.insideTag(id, 0, "the recipient's id"), "the recipient's id"),
    algorithm: der.sequence(...der.itemsOf(algorithm, "the recipient's algorithm")),
    encryptedKey: der.octetsOf(encryptedKey, "the encrypted key"),
  };
}

function readPasswordRecipient(element: der.Element): PasswordRecipient {
  const what = "a password recipient";
  const [, scheme, encryptedKey] = der.itemsOf(der.insideTag(element, PASSWORD_TAG, what), what);
  return {
    scheme: passwords.readPasswordScheme(scheme),
    encryptedKey: der.octetsOf(encryptedKey, "the encrypted key"),
  };
}

interface Unlocked {
  contentKey: Buffer;
  plain: Buffer;
}

function unlock({ cipher, payload }: Envelope, contentKey: Buffer): Unlocked {
  return { contentKey, plain: algorithms.decrypt(cipher, contentKey, payload, "the payload") };
}

/** The id is matched byte for byte. */
export function recipientIn(envelope: Envelope, id: string): KeyRecipient {
  const recipient = envelope.keyRecipients.find((each) => each.id.equals(Buffer.from(id)));
  if (!recipient) throw new VirgilError("no-recipient", `the envelope is not addressed to ${id}`);
  return recipient;
}

/** Without an id, every key recipient is tried. */
export function openWithKey(envelope: Envelope, key: PrivateKey, id?: string, derivation?: Derivation): Buffer {
  const recipients = id === undefined ? envelope.keyRecipients : [recipientIn(envelope, id)];
  return unlockWithAny(envelope, recipients, "key", ({ encryptedKey }) => unwrapKey(encryptedKey, key, derivation))
    .plain;
}

export function openWithPassword(envelope: Envelope, password: string): Buffer {
  return unlockWithPassword(envelope, password).plain;
}

export function unlockWithPassword(envelope: Envelope, password: string): Unlocked {
  return unlockWithAny(envelope, envelope.passwordRecipients, "password", ({ scheme, encryptedKey }) =>
    guarded("malformed", "the password scheme's parameters are not valid", () =>
      passwords.decryptWithPassword(scheme, password, encryptedKey),
    ),
  );
}

function unlockWithAny<Recipient>(
  envelope: Envelope,
  recipients: Recipient[],
  kind: string,
  contentKeyFor: (recipient: Recipient) => Buffer,
): Unlocked {
  let outcome: Unlocked | VirgilError = new VirgilError("no-recipient", `the envelope has no ${kind} recipient`);
  for (const recipient of recipients) {
    outcome = tried(() => unlock(envelope, contentKeyFor(recipient)));
    if (!(outcome instanceof VirgilError)) return outcome;
  }
  throw outcome;
}
