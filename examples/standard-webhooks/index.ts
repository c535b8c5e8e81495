import { defineReference, defineSuite, type Requirement } from "sigconform/suite";
import { checks, type Senders } from "./checks.ts";
import { faults, variants } from "./faults.ts";
import { rules, start, TOLERANCE_SECONDS } from "./receiver.ts";
import { Sender, type Settings } from "./sender.ts";
import { misreadings, parseSigningKey } from "./signing.ts";

const [SCHEME, HEADERS, VERIFYING] = ["Signature scheme", "Webhook headers", "Verifying signatures"];

const requirements: Requirement[] = [
  {
    id: "SIG-1",
    level: "MUST",
    section: SCHEME,
    rule: "A webhook signed over its id, timestamp and body is accepted.",
  },
  { id: "SIG-2", level: "MUST", section: SCHEME, rule: "The body is verified as the bytes that were sent." },
  { id: "SIG-3", level: "MUST", section: SCHEME, rule: "A webhook without a valid signature is refused." },
  {
    id: "SIG-4",
    level: "MUST",
    section: SCHEME,
    rule: "A change to the id, the timestamp or the body voids the signature.",
  },
  { id: "HDR-1", level: "MUST", section: HEADERS, rule: "A webhook that lacks one of the three headers is refused." },
  {
    id: "ROT-1",
    level: "MUST",
    section: HEADERS,
    rule: "The signature header is a list, and one valid entry is enough.",
  },
  { id: "ROT-2", level: "SHOULD", section: HEADERS, rule: "A secret stops working once it has been rotated out." },
  { id: "TIME-1", level: "MUST", section: VERIFYING, rule: "A timestamp outside the receiver's tolerance is refused." },
  {
    id: "CMP-1",
    level: "MUST",
    section: VERIFYING,
    rule: "Symmetric signatures are compared in constant time.",
    untestable: "The difference is lost in a network's noise.",
  },
  {
    id: "ID-1",
    level: "SHOULD",
    section: VERIFYING,
    rule: "A repeated id is processed only once.",
    untestable: "The answer does not show whether it was processed.",
  },
];

const secret = { type: "string", pattern: "^(whsec_)?[A-Za-z0-9+/]+={0,2}$", secret: true };

export default defineSuite<Senders, Settings>({
  name: "standard-webhooks",
  title: "Standard Webhooks 1.0.0, for receivers",
  requirements,
  checks,
  misreadings,
  settings: {
    type: "object",
    additionalProperties: false,
    properties: {
      secret: { ...secret, description: "The receiver's secret for v1: whsec_ and base64" },
      signingKey: {
        type: "string",
        secret: true,
        description: "The Ed25519 key whose v1a signatures the receiver trusts: whsk_ and base64",
      },
      retiredSecret: { ...secret, description: "A secret that has been rotated out: whsec_ and base64" },
      toleranceSeconds: {
        type: "integer",
        minimum: 5,
        default: TOLERANCE_SECONDS,
        description: "How far from its clock the receiver lets a timestamp be",
      },
      payload: {
        type: "object",
        default: { type: "sigconform.test", timestamp: "2024-01-01T00:00:00Z", data: { id: "test/1" } },
        description: "An event that the receiver takes and that does no harm",
      },
      freeText: {
        type: "string",
        default: "note",
        description: "A member of the payload in which some checks may put any text, such as data.comment",
      },
    },
  },
  prepare: ({ signingKey, ...rest }) =>
    ({ ...rest, signingKey: typeof signingKey === "string" ? parseSigningKey(signingKey) : undefined }) as Settings,
  client: (t) => ({ v1: new Sender(t, "v1"), v1a: new Sender(t, "v1a") }),
  // A valid webhook, since an invalid one may be just what ends the receiver.
  ping: ({ v1, v1a }, t) => (t.settings.secret || !t.settings.signingKey ? v1 : v1a).send(),
});

export const reference = defineReference({ rules, faults, variants, start });
