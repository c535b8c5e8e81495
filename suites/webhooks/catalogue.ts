// A provider's scheme, as the catalogue of forgeries wants it described.
import { type Case, catalogue, hmacSigner, keySigner, type Reply } from "../../harness/index.ts";
import { hmacKey } from "../../wire/webhooks/keys.ts";
import type { Provider, Version } from "../../wire/webhooks/provider.ts";
import { covers, isHmac } from "../../wire/webhooks/scheme.ts";
import { expectAnswer, type Sender } from "./sender.ts";
import type { Settings } from "./settings.ts";

/** The cases that share a check with a rule of ours. */
const SHARED: Record<string, string> = {
  stranger: "forged",
  missing: "missing-header",
  empty: "empty-signature",
  "empty-key": "empty-key",
  "changed body": "altered",
};

const MALFORMED = "W-SIG-5";
const NO_VALUES = "What a signed event holds is the application's business, and the headers have checks of their own.";

/** The receiver's encoding is known only at run time, so signatures reach `send` in hex. */
export function forgeriesOf(provider: Provider, { version, scheme }: Version) {
  return catalogue<Sender, Settings, Sender, Reply>({
    suite: provider.name,
    requirements: {
      signature: "W-SIG-4",
      changed: "W-SIG-6",
      missing: MALFORMED,
      empty: MALFORMED,
      truncated: MALFORMED,
      extended: MALFORMED,
      undecodable: MALFORMED,
    },
    subject: (sender) => sender,
    operations: [{ id: version, name: provider.kinds[0].name, valid: (sender) => sender.draft() }],
    signers: ({ scheme, key }) => ({
      main: typeof key === "string" ? hmacSigner(scheme.algorithm, hmacKey(scheme, key)) : keySigner(key),
    }),
    signed: (parts, sender) => sender.bytesOf(parts),
    encoding: "hex",
    covers: ["body", ...["id", "timestamp"].filter((part) => covers(scheme, part))],
    except: {
      ...Object.fromEntries(["absent", "unparsable", "mistyped"].map((kind) => [kind, NO_VALUES])),
      ...(!isHmac(scheme) && { "empty-key": "A receiver without a public key has nothing to verify with." }),
      ...(scheme.algorithm === "p256" && {
        extended: "Readers of DER differ on what may follow, which forges nothing.",
      }),
    },
    send: (next, sender) =>
      sender.t.http(() => {
        const { parts, signatures, signed = "" } = next();
        const { prefix = "", encoding } = sender.scheme;
        const value = signatures.main?.replace(/^[0-9a-f]+$/, (hex) => Buffer.from(hex, "hex").toString(encoding));
        const entries = value === undefined ? undefined : [prefix + value];
        return { ...sender.requestOf(parts, entries, Buffer.from(signed)), anyStatus: true };
      }),
    accepted: (reply, _, sender) => sender.isAccepted(reply),
    refused: expectAnswer,
    check({ kind, path }: Case) {
      const shared = SHARED[path ? `${kind} ${path}` : kind];
      return shared ? { id: `${provider.name}/${version}/${shared}` } : undefined;
    },
  });
}
