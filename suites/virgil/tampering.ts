// The regions of an envelope in which a changed bit has to be noticed.
import { isAuthenticated, TAG_BYTES } from "../../wire/virgil/algorithms.ts";
import type { Envelope, KeyRecipient } from "../../wire/virgil/envelope.ts";
import { type Ecies, readEcies, writeEcies } from "../../wire/virgil/key-wrap.ts";
import { partsOfSpki } from "../../wire/virgil/keys.ts";
import { CODES } from "../../wire/virgil/messages.ts";
import type { Service } from "./call.ts";

/** Changes one bit of the bytes between two offsets. */
type Flip = (bytes: Buffer, from?: number, to?: number) => Buffer;

interface Region {
  needsEcies?: boolean;
  /** Curve25519 has zeros in its place, which no one reads. */
  needsY?: boolean;
  /** CBC has no integrity check: a change there gives other plaintext, which may well be valid. */
  needsGcm?: boolean;
  change(envelope: Envelope, flip: Flip, service: Service): Partial<Envelope>;
}

const inRecipient = ({ keyRecipients }: Envelope, change: (recipient: KeyRecipient) => Partial<KeyRecipient>) => ({
  keyRecipients: keyRecipients.map((recipient) => ({ ...recipient, ...change(recipient) })),
});

const inEcies = (envelope: Envelope, change: (ecies: Ecies) => Partial<Ecies>) =>
  inRecipient(envelope, ({ encryptedKey }) => {
    const ecies = readEcies(encryptedKey);
    return { encryptedKey: writeEcies({ ...ecies, ...change(ecies) }) };
  });

export const withMacCutTo = (length: number) => (envelope: Envelope) => ({
  ...envelope,
  ...inEcies(envelope, ({ mac }) => ({ mac: mac.subarray(0, length) })),
});

/** A coordinate's first byte is spared, since Curve25519 ignores the top bit. */
const inPoint = (envelope: Envelope, flip: Flip, coordinate: 0 | 1) =>
  inEcies(envelope, ({ ephemeral }) => {
    const width = (partsOfSpki(ephemeral).point.length - 1) / 2;
    const start = ephemeral.length - (2 - coordinate) * width;
    return { ephemeral: flip(ephemeral, start + 1, start + width) };
  });

const REGIONS = {
  "recipient id": { change: (envelope, flip) => inRecipient(envelope, ({ id }) => ({ id: flip(id) })) },
  "ephemeral x": { needsEcies: true, change: (envelope, flip) => inPoint(envelope, flip, 0) },
  "ephemeral y": { needsEcies: true, needsY: true, change: (envelope, flip) => inPoint(envelope, flip, 1) },
  MAC: { needsEcies: true, change: (envelope, flip) => inEcies(envelope, ({ mac }) => ({ mac: flip(mac) })) },
  "wrapped key": {
    change: (envelope, flip, { addressee }) =>
      addressee.key.family === "rsa"
        ? inRecipient(envelope, ({ encryptedKey }) => ({ encryptedKey: flip(encryptedKey) }))
        : inEcies(envelope, ({ wrapped }) => ({ wrapped: flip(wrapped) })),
  },
  // Before the rest: where it is unchecked, a change here is accepted, and one there only gets another code.
  tag: { needsGcm: true, change: ({ payload }, flip) => ({ payload: flip(payload, payload.length - TAG_BYTES) }) },
  "wrapped key's IV": {
    needsEcies: true,
    needsGcm: true,
    change: (envelope, flip) => inEcies(envelope, ({ cipher }) => ({ cipher: { ...cipher, iv: flip(cipher.iv) } })),
  },
  "payload's IV": { needsGcm: true, change: ({ cipher }, flip) => ({ cipher: { ...cipher, iv: flip(cipher.iv) } }) },
  payload: {
    needsGcm: true,
    change: ({ payload }, flip) => ({ payload: flip(payload, 0, payload.length - TAG_BYTES) }),
  },
} satisfies Record<string, Region>;

type RegionName = keyof typeof REGIONS;
export const REGION_NAMES = Object.keys(REGIONS) as RegionName[];

export function regionsFor({ addressee, format }: Service): RegionName[] {
  return REGION_NAMES.filter((name) => {
    const { needsEcies, needsY, needsGcm }: Region = REGIONS[name];
    const { family } = addressee.key;
    return (
      (!needsEcies || family !== "rsa") && (!needsY || family === "ec") && (!needsGcm || isAuthenticated(format.cipher))
    );
  });
}

export function tampered(name: RegionName, at: number, bit: number, service: Service) {
  // In an id, the bit that only changes a letter's case is left alone.
  const mask = name === "recipient id" && bit === 5 ? 1 : 1 << bit;
  const flip: Flip = (bytes, from = 0, to = bytes.length) => {
    const place = from + (at % (to - from));
    return Buffer.from(bytes.map((byte, index) => (index === place ? byte ^ mask : byte)));
  };
  const region: Region = REGIONS[name];
  // Under RSA and CBC a wrong key gives well-padded noise now and then.
  const mayBeNoise = service.addressee.key.family === "rsa" && !isAuthenticated(service.format.cipher);
  return {
    tamper: (envelope: Envelope) => ({ ...envelope, ...region.change(envelope, flip, service) }),
    due: mayBeNoise ? [CODES.wronglyEncrypted, CODES.invalidJson] : [CODES.wronglyEncrypted],
  };
}
