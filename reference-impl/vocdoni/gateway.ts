import { dig, type Host } from "../../harness/index.ts";
import { diagnose } from "../../wire/vocdoni/diagnosis.ts";
import type { Account } from "../../wire/vocdoni/keys.ts";
import { AS_SPECIFIED, signerOf } from "../../wire/vocdoni/signing.ts";
import type { Config } from "./config.ts";
import { type Fields, gatewayMethods, type Method } from "./methods.ts";
import { Refusal } from "./refusal.ts";
import type { Call, Outcome, Rules } from "./rules.ts";

/** Finding a mistake hashes a call some fifty times, which a large one would turn into a long wait for everyone. */
const MAX_DIAGNOSED_BYTES = 64 * 1024;

/** Answers calls, whichever transport they came by. */
export class Gateway {
  readonly #host: Host<Rules, Config>;
  readonly #account: Account;
  readonly #whitelist: readonly string[];
  readonly #methods: ReadonlyMap<string, Method>;

  constructor(host: Host<Rules, Config>, account: Account, whitelist: readonly string[]) {
    this.#host = host;
    this.#account = account;
    this.#whitelist = whitelist;
    this.#methods = gatewayMethods(host.config);
  }

  /** In Unix seconds. */
  now(): number {
    const { clock = AS_SPECIFIED.timestamp(Date.now()), clockOffsetSeconds } = this.#host.config;
    return clock + clockOffsetSeconds;
  }

  async answer(body: Buffer, connection: object): Promise<{ status: number; messages: string[]; closes: boolean }> {
    const { rules } = this.#host;
    const outcome = this.#handle(body, connection);
    const messages = await rules.deliver(this.write(outcome), outcome);
    return { status: rules.statusOf(outcome), messages, closes: rules.closesSocket(outcome) };
  }

  write(outcome: Outcome): string {
    const { rules } = this.#host;
    const text = rules.writeResponse(rules.responseTo(outcome, this.now()));
    return rules.wrap(outcome, text, rules.signResponse(text, this.#account, outcome));
  }

  #handle(body: Buffer, connection: object): Outcome {
    const { rules, refused } = this.#host;
    let call: Call | undefined;
    let id = "";
    try {
      call = { ...rules.readCall(body), body, connection };
      this.#explainWith(call);
      id = rules.idOf(call);
      return { id, call, result: this.#perform(call) };
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      const method = dig(call?.payload, "method");
      const request = `${typeof method === "string" ? method : "a call"}${id && ` (id ${id})`}`;
      refused({ request, requirement: error.requirement, reason: error.message, misreading: error.misreading });
      return { id, call, result: error };
    }
  }

  /** A recording names the whitelisted address that made the call, or else the one that most likely was meant to. */
  #explainWith(call: Call): void {
    const signerAmong = (whitelist: readonly string[]) => {
      if (whitelist.length === 1 || call.payload === undefined) return undefined;
      const signers = [call.sent, AS_SPECIFIED.text(call)].map((text) => signerOf(text, call.signature));
      const isSmall = call.sent.length <= MAX_DIAGNOSED_BYTES;
      return (
        whitelist.find((each) => signers.includes(each)) ?? (isSmall ? diagnose(call, whitelist)?.signer : undefined)
      );
    };
    this.#host.explainWith(() => ({
      key: signerAmong(this.#whitelist) ?? this.#whitelist.at(-1),
      serviceKey: this.#account.address,
    }));
  }

  #perform(call: Call): Fields {
    const { rules, config } = this.#host;
    const request = rules.requestOf(call);
    const method = rules.findMethod(request.method, this.#methods);
    rules.checkFields(request, method);
    if (rules.needsSignature(method, call)) {
      this.#authenticate(call);
      rules.checkTimestamp(request.timestamp, this.now(), config.windowSeconds);
    }
    return method.run(request);
  }

  #authenticate(call: Call): void {
    const { rules } = this.#host;
    const isEntitled = (address?: string) => rules.isWhitelisted(address, this.#whitelist, call);
    try {
      const signature = rules.signatureOf(call);
      if (rules.signedTexts(call).some((text) => rules.signersOf(text, signature).some(isEntitled))) return;
      throw new Refusal("V-AUTH-3", "The signature is not by a whitelisted address, or not over this request");
    } catch (error) {
      if (error instanceof Refusal && call.sent.length <= MAX_DIAGNOSED_BYTES) {
        error.misreading = () => diagnose(call, this.#whitelist)?.slip;
      }
      throw error;
    }
  }
}
