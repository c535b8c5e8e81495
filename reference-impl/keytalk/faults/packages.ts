// Faults in the messages, and in the packages that the server makes.
import { misreadings } from "../../../wire/keytalk/misreadings.ts";
import type { Format } from "../../../wire/keytalk/package.ts";
import { type Contents, PROFILES, writePkcs12 } from "../../../wire/keytalk/pkcs12.ts";
import { type Change, fault, flag, isCsr, issuing, type KeyTalkFault, withParameter } from "./kit.ts";

const packing =
  (only: Format, pack: (contents: Contents, password: string) => Buffer | Contents): Change =>
  (sound) => ({
    pack(format, contents, password) {
      const made = format === only && contents.key ? pack(contents, password) : contents;
      return Buffer.isBuffer(made) ? made : sound.pack(format, made, password);
    },
  });

const passwordFaults = misreadings.map(
  ({ id, slip, password }): KeyTalkFault => ({
    ...fault(
      id,
      "CRT-1",
      id === "empty-password" ? "forgery" : "rejection",
      slip.replace(/^e/, "E").replace(/, where.*/, ""),
      () => ({
        packagePassword: (session) => password(session.id),
      }),
    ),
    misreading: id,
  }),
);

export const packageFaults: KeyTalkFault[] = [
  fault("message-time-as-number", "MSG-1", "form", "Gives a message's time in seconds", (sound) => ({
    messagesSince: (call, all) => sound.messagesSince(call, all).map(({ text }) => ({ text, utc: "1700000000" })),
  })),
  fault(
    "from-utc-inverted",
    "MSG-1",
    "rejection",
    "Gives the messages before from-utc, and so none without it",
    (sound) => ({
      messagesSince(call, messages) {
        const later = sound.messagesSince(call, messages).map(({ text }) => text);
        return messages.filter(({ text }) => !later.includes(text));
      },
    }),
  ),
  fault(
    "certificate-for-nobody",
    "CRT-5",
    "rejection",
    "Issues certificates with an empty subject",
    issuing(() => ({ subject: {} })),
  ),
  fault("from-utc-ignored", "MSG-1", "rejection", "Gives all messages, whatever from-utc says", (sound) => ({
    messagesSince: (call, all) => sound.messagesSince({ ...call, parameters: new URLSearchParams() }, all),
  })),
  fault("from-utc-by-day", "MSG-1", "rejection", "Compares only the day of from-utc", (sound) => ({
    messagesSince: (call, all) =>
      sound.messagesSince(
        withParameter(call, "from-utc", `${(call.parameters.get("from-utc") ?? "1970-01-01").slice(0, 10)}T00:00Z`),
        all,
      ),
  })),
  fault("only-latest-message", "MSG-1", "rejection", "Without from-utc, gives only the latest message", (sound) => ({
    messagesSince: (call, all) => sound.messagesSince(call, call.parameters.has("from-utc") ? all : all.slice(-1)),
  })),
  fault("no-messages-as-null", "MSG-1", "form", "Writes null where from-utc leaves no message", (sound) => ({
    writeJson: (body) => sound.writeJson(body).replace('"messages":[]', '"messages":null'),
  })),
  ...passwordFaults,
  {
    ...fault(
      "whole-cookie-for-p12",
      "CRT-2",
      "rejection",
      "Encrypts only PKCS#12 with the whole session id",
      (sound) => ({
        packagePassword: (session, call) =>
          call.parameters.get("format") === "P12" ? session.id : sound.packagePassword(session, call),
      }),
    ),
    misreading: "whole-cookie",
  },
  fault(
    "first-sessions-password",
    "CRT-1",
    "rejection",
    "Encrypts every package with the first session's password",
    (sound) => {
      let first: string | undefined;
      return {
        packagePassword(session, call) {
          first ??= sound.packagePassword(session, call);
          return first;
        },
      };
    },
  ),
  fault(
    "pem-key-in-clear",
    "CRT-1",
    "forgery",
    "Does not encrypt the PEM key",
    packing("PEM", ({ certificates, key }) =>
      Buffer.from(certificates.join("") + key?.export({ type: "pkcs8", format: "pem" })),
    ),
  ),
  fault(
    "pem-without-key",
    "CRT-1",
    "rejection",
    "Leaves the key out of the PEM",
    packing("PEM", ({ certificates }) => ({ certificates })),
  ),
  fault(
    "key-mismatch",
    "CRT-1",
    "rejection",
    "Certifies another key than the one that it packs",
    issuing(({ issuer }, call) => !isCsr(call) && { key: issuer.key }),
  ),
  fault(
    "p12-without-key",
    "CRT-2",
    "rejection",
    "Leaves the key out of the PKCS#12",
    packing("P12", ({ certificates }) => ({ certificates })),
  ),
  fault(
    "p12-key-in-clear",
    "CRT-2",
    "forgery",
    "Does not encrypt the key in the PKCS#12",
    packing("P12", (contents, password) => writePkcs12(contents, password, { ...PROFILES["3des"], key: "none" })),
  ),
  fault("p12-in-base64url", "CRT-2", "rejection", "Writes the PKCS#12 in base64url", (sound) => ({
    inline: (format, bytes) => (format === "P12" ? { cert: bytes.toString("base64url") } : sound.inline(format, bytes)),
  })),
  fault(
    "chain-never",
    "CRT-3",
    "rejection",
    "Ignores include-chain",
    flag("include-chain", () => false),
  ),
  fault(
    "chain-by-default",
    "CRT-3",
    "form",
    "Includes the chain unless told not to",
    flag("include-chain", (_, text) => text === null || undefined),
  ),
  fault(
    "chain-flag-any-text",
    "CRT-3",
    "form",
    "Takes include-chain=False for true",
    flag("include-chain", (_, text) => Boolean(text)),
  ),
  fault(
    "chain-flag-lower-case",
    "CRT-3",
    "rejection",
    "Takes include-chain=True for false",
    flag("include-chain", (_, text) => text === "true"),
  ),
  fault("chain-flag-sticks", "CRT-3", "form", "Remembers include-chain for the rest of the session", (sound) => {
    const wanting = new Set<string | undefined>();
    return flag("include-chain", ({ cookie }, text) => {
      if (/true/i.test(text ?? "")) wanting.add(cookie);
      return wanting.has(cookie);
    })(sound);
  }),
  fault("chain-without-top", "CRT-3", "rejection", "Leaves the topmost CA out of the chain", (sound) => ({
    chain: (all) => sound.chain(all).slice(0, -1),
  })),
  fault(
    "csr-chain-never",
    "CRT-3",
    "rejection",
    "Ignores include-chain for a CSR",
    flag("include-chain", (call) => (isCsr(call) ? false : undefined)),
  ),
  fault(
    "download-chain-never",
    "CRT-3",
    "rejection",
    "Ignores include-chain for a download",
    flag("include-chain", ({ parameters }) => (/true/i.test(parameters.get("out-of-band") ?? "") ? false : undefined)),
  ),
  fault("format-defaults-to-pem", "CRT-4", "leniency", "Takes any format but P12 for PEM", () => ({
    readFormat: ({ parameters }) => (parameters.get("format") === "P12" ? "P12" : "PEM"),
  })),
  fault(
    "certificate-expired",
    "CRT-5",
    "rejection",
    "Issues certificates that have run out",
    issuing(({ notBefore }) => ({ notAfter: notBefore + 1000 })),
  ),
  fault("one-key-for-all", "CRT-6", "forgery", "Gives every user of a service the same private key", (sound) => ({
    keyFor: (user) => sound.keyFor({ ...user, user: "" }),
  })),
  fault(
    "certificate-is-ca",
    "CRT-5",
    "forgery",
    "Issues users a CA certificate",
    issuing(() => ({ use: "ca" })),
  ),
];
