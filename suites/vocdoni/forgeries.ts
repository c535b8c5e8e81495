// The calls, described once. The engine derives the hostile ones from them.
import {
  Blocked,
  type Case,
  type Context,
  catalogue,
  ecdsaForgeries,
  type Signed,
  type Signer,
} from "../../harness/index.ts";
import { writeEnvelope } from "../../wire/vocdoni/envelope.ts";
import { Account, CURVE_ORDER, keccak256, signWithZeroKey, V_BASE } from "../../wire/vocdoni/keys.ts";
import { prefixed } from "../../wire/vocdoni/signing.ts";
import { stringify } from "../../wire/vocdoni/stringify.ts";
import { type Answer, succeeded, UNANSWERED } from "./answer.ts";
import { ANSWERED, type VocdoniCheck, type VocdoniClient } from "./client.ts";
import type { Fields, Settings } from "./settings.ts";

export const UNSIGNED = "vocdoni/auth/unsigned";
export const WHITELIST = "vocdoni/auth/whitelist";
export const MALFORMED = "vocdoni/auth/malformed";
export const CHANGED = "vocdoni/auth/changed";
export const OTHER_METHODS = "vocdoni/auth/other-methods";

/** The ids of the checks, by operation and then by path or kind. `*` takes the other kinds. */
const IDS: Record<string, Record<string, string>> = {
  "public-call": { request: "vocdoni/request/no-request", "request.method": "vocdoni/request/no-method" },
  call: {
    missing: UNSIGNED,
    empty: UNSIGNED,
    stranger: WHITELIST,
    undecodable: MALFORMED,
    changed: CHANGED,
    "request.timestamp": "vocdoni/time/required",
  },
  "other-call": {
    missing: OTHER_METHODS,
    empty: OTHER_METHODS,
    stranger: OTHER_METHODS,
    changed: "vocdoni/auth/other-methods-changed",
    replayed: "vocdoni/auth/other-methods-changed",
    "request.timestamp": "vocdoni/time/other-methods",
    "*": "vocdoni/auth/other-methods-malformed",
  },
};

function declared({ operation, kind, path = "" }: Case): Partial<VocdoniCheck> {
  const ids = IDS[operation] ?? {};
  const id = ids[kind] ?? ids[path] ?? ids["*"] ?? `vocdoni/auth/signature-${kind}`;
  if (operation === "public-call")
    return { id, requirement: "V-REQ-2", impact: "leniency", flaw: id.replace("vocdoni/request/", "") };
  return kind === "absent" || kind === "mistyped" ? { id, flaw: "no-time" } : { id };
}

interface Caller {
  client: VocdoniClient;
  t: Context<Settings>;
  publicRequest: string;
  offset: number;
  /** The valid request and the good signature that were made last. A call that has both is a control request. */
  latest: { request?: string; signature?: string };
}

const hex = (signature: Buffer) => `0x${signature.toString("hex")}`;

function signerOf(account: Account, latest: Caller["latest"] = {}): Signer {
  const sign = (bytes: Buffer) => {
    const signature = account.sign(keccak256(bytes), true);
    latest.signature = hex(signature);
    return signature;
  };
  const order = Buffer.from(CURVE_ORDER.toString(16), "hex");
  return {
    sign,
    slack: 1,
    stranger: () => signerOf(new Account()),
    emptyKeys: { "the key zero": (bytes) => signWithZeroKey(keccak256(bytes)) },
    special: (bytes) => [
      ...ecdsaForgeries(64, Buffer.of(V_BASE)),
      { how: "good but for an s of zero", signature: sign(bytes).fill(0, 32, 64) },
      { how: "good but for an r that is the curve's order", signature: sign(bytes).fill(order, 0, 32) },
    ],
  };
}

function valid({ client, offset, latest }: Caller, request?: Fields) {
  latest.request = stringify(client.request({ request }, offset));
  return { request: latest.request };
}

/** What is wrong only in its signature or time is owed an answer: the Go router gives one. A broken request may be dropped. */
async function send(next: () => Signed, caller: Caller, operation: string): Promise<Answer> {
  const { client, t, latest } = caller;
  // On a new socket, trust that an earlier call earned is not taken for this one's flaw.
  client.channel.startAfresh();
  if (operation === "public-call") {
    const { request } = next().parts;
    if (request === caller.publicRequest) return client.callPublic();
    return client.malformed((id) => (request ? writeEnvelope("request", id, request) : JSON.stringify({ id })));
  }
  let isControl = false;
  const once = () =>
    client.store((id) => {
      const { parts, signatures, signed } = next();
      isControl = parts.request === latest.request && signatures.call === latest.signature;
      return { body: writeEnvelope("request", id, parts.request ?? "", signatures.call), signed };
    });
  const answer = await once();
  if (!isControl) return answer;
  t.need("privateKey");
  return client.unlessReplay(answer, operation === "call", once);
}

export const forgeries = catalogue<VocdoniClient, Settings, Caller, Answer>({
  suite: "vocdoni",
  requirements: {
    signature: "V-AUTH-2",
    stranger: "V-AUTH-3",
    "empty-key": "V-AUTH-3",
    changed: "V-AUTH-4",
    value: "V-TIME-1",
  },
  async subject(client, t, operation) {
    const offset = operation === "public-call" ? 0 : (await client.clock()).offset;
    return { client, t, offset, publicRequest: stringify(await client.publicRequest()), latest: {} };
  },
  // Without the setting any key will do for a forgery, and only the control request is blocked.
  signers: ({ t, latest }) => ({ call: signerOf(t.settings.privateKey ?? new Account(), latest) }),
  signed: ({ request = "" }) => prefixed(Buffer.from(request)),
  encoding: hex,
  route: ["request.method"],
  covers: ["request.timestamp"],
  values: ["request.timestamp"],
  except: { unparsable: "A timestamp with a fraction is still a time, and the specification defines no other value." },
  operations: [
    {
      id: "public-call",
      name: "a public call",
      unsigned: true,
      valid: ({ publicRequest }) => ({ request: publicRequest }),
      values: ["request", "request.method"],
      except: { unparsable: "Broken JSON and an unknown method have rules and checks of their own." },
      needs: [ANSWERED],
    },
    {
      id: "call",
      name: "a call",
      valid: (caller) => valid(caller),
      except: {
        replayed: `Another method's call lacks this one's fields, so it fails whatever its signature. ${CHANGED} sends a valid call that was signed for another method.`,
      },
    },
    { id: "other-call", name: "a call to another method", valid: (caller) => valid(caller, caller.client.other) },
  ],
  send,
  accepted: succeeded,
  // The form of an error is judged under V-ERR-1.
  refused: (answer, what, _, { t }) => answer.isMissing && t.warn(`${what} got no answer`, UNANSWERED),
  independent: () => true,
  check: declared,
});

type Completion = Partial<Omit<VocdoniCheck, "run">> & {
  run?(client: VocdoniClient, t: Context<Settings>, tryCases: () => Promise<unknown>): Promise<unknown>;
};

/** A check of the catalogue, with what is special to the protocol added. */
export function derived(id: string, { run, explainedBy = [], ...own }: Completion = {}): VocdoniCheck {
  const check = forgeries.checks.find((each) => each.id === id);
  if (!check) throw new Error(`the catalogue has no check ${id}`);
  return {
    ...check,
    needs: [ANSWERED],
    ...own,
    explainedBy: [...(check.explainedBy ?? []), ...explainedBy],
    async run(client, t) {
      if (!run) return check.run(client, t);
      // A forgery that is accepted needs no control request, so a refused one must not keep the rest from being tried.
      let blocked: Error | undefined;
      await run(client, t, () =>
        check.run(client, t).catch((error: unknown) => {
          if (!(error instanceof Blocked)) throw error;
          blocked ??= error;
        }),
      );
      if (blocked) throw blocked;
    },
  };
}
