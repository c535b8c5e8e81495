import type { Requirement } from "../../harness/index.ts";
import type { Provider } from "../../wire/webhooks/provider.ts";
import { covers, isHmac } from "../../wire/webhooks/scheme.ts";

type Row = [id: string, level: Requirement["level"] | "" | false | undefined, rule: string, untestable?: string];

/** Few providers enforce verifying, so MUST means that a receiver without it does not verify their scheme. */
export function requirementsFor({ scheme, levels = {}, otherPrefix }: Provider): Requirement[] {
  // biome-ignore format: a table
  const sections: Record<string, Row[]> = {
    Signatures: [
      ["W-SIG-1", "MUST", "A valid event gets a 2xx answer."],
      ["W-SIG-2", "MUST", "The body is verified as it was sent."],
      ["W-SIG-3", "MUST", "Text beyond ASCII is accepted, wherever the network splits it."],
      ["W-SIG-4", "MUST", "A signature that the key did not make is refused."],
      ["W-SIG-5", "MUST", "A signature that is missing, empty or malformed is refused."],
      ["W-SIG-6", "MUST", "A change to any signed part is refused."],
      ["W-SIG-7", isHmac(scheme) && "MUST", "A refusal gives away neither the expected signature nor the secret."],
      ["W-SIG-8", otherPrefix && "MUST", "Entries of another version are passed over."],
      ["W-URL-1", covers(scheme, "url") && "MUST", "The URL that the provider called is verified, with its query."],
      ["W-URL-2", scheme.digestParameter && "MUST", `A JSON body that does not match ${scheme.digestParameter} is refused.`],
      ["W-CMP-1", isHmac(scheme) && "SHOULD", "Signatures are compared in constant time.", "The difference is lost in a network's noise."],
    ],
    "Rotation and time": [
      ["W-ROT-1", levels.rotation, "One valid signature is enough, wherever it stands in the list."],
      ["W-ROT-2", isHmac(scheme) && "SHOULD", "A secret stops working once it has been rotated out."],
      ["W-TIME-1", levels.stale, "A timestamp that is old, or is not a number, is refused."],
      ["W-TIME-2", levels.future, "A timestamp far ahead is refused."],
      ["W-ID-1", "SHOULD", "A repeated event is processed only once.", "The answer does not show whether it was processed."],
    ],
    Answers: [
      ["W-HAND-1", levels.handshake && "MUST", "The handshake is answered."],
      ["W-HAND-2", levels.handshake, "A forged handshake is refused."],
      ["W-ERR-1", levels.status401, "A bad signature gets 401."],
      ["W-ERR-2", "SHOULD", "A refusal is a prompt 4xx. This is sigconform's advice, and not the provider's."],
      ["W-SIZE-1", levels.large, "A body of a few hundred kB is accepted."],
    ],
  };
  return Object.entries(sections).flatMap(([section, rows]) =>
    rows.flatMap(([id, level, rule, untestable]) =>
      level ? [{ id, level, section, rule, ...(untestable && { untestable }) }] : [],
    ),
  );
}
