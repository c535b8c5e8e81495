import { signatureBase } from "../../wire/rfc9421/dialect.ts";
import { invalid } from "../../wire/rfc9421/message.ts";
import type { Profile } from "../../wire/rfc9421/profiles.ts";
import type { Signature } from "../../wire/rfc9421/signatures.ts";
import type { Key, Request, Rules } from "./rules.ts";

const MAX_NONCES = 100_000;

/** Section 3.2 under one profile, for one key. */
export class Verifier {
  readonly #rules: Rules;
  readonly #profile: Profile;
  readonly #key: Key;
  readonly #nonces = new Set<string>();

  constructor(rules: Rules, profile: Profile, key: Key) {
    this.#rules = rules;
    this.#profile = profile;
    this.#key = key;
  }

  /** Gives the signature that was accepted, or throws `Invalid`. */
  verify(request: Request): Signature | undefined {
    const rules = this.#rules;
    const [inputs, values] = [rules.field(request, "signature-input"), rules.field(request, "signature")];
    if (inputs === undefined && values === undefined) return void rules.unsigned();
    const signatures = rules.paired(
      rules.dictionary(inputs ?? "", "Signature-Input"),
      rules.dictionary(values ?? "", "Signature"),
      rules.signatureBytes,
    );
    const chosen = rules.choose(
      signatures,
      (each) => this.#checkPolicy(each, request),
      (each) => this.#checkSignature(each, request),
    );
    const [components, parameters] = chosen.input;
    if (components.some(([name]) => name === "content-digest")) rules.checkDigest(request);
    // Only now, so that nobody without the key can use a nonce up.
    if (this.#profile.checksNonce && parameters.has("nonce")) this.#spend(String(parameters.get("nonce")));
    return chosen;
  }

  #checkPolicy({ input: [components, parameters] }: Signature, request: Request): void {
    const [rules, profile] = [this.#rules, this.#profile];
    rules.checkTypes(parameters);
    rules.checkCoverage(components, request, profile);
    rules.checkParameters(parameters, profile);
    rules.checkTag(parameters.get("tag"), profile);
    const since = (name: string) => Math.floor(Date.now() / 1000) - Number(parameters.get(name));
    if (parameters.has("created")) {
      rules.checkAge(since("created"), profile.window ?? Infinity);
      rules.checkLead(-since("created"));
    }
    if (parameters.has("expires")) rules.checkExpiry(since("expires"));
  }

  #checkSignature({ input, bytes }: Signature, request: Request): void {
    const rules = this.#rules;
    const key = rules.withAlgorithm(input[1].get("alg"), rules.keyFor(input[1].get("keyid"), this.#key));
    const signed = rules.dialect.bytes(signatureBase(input, request, rules.dialect));
    if (!rules.verifies(key, signed, bytes, rules.dialect)) invalid("H-SIG-1", "the signature does not verify");
  }

  #spend(nonce: string): void {
    this.#rules.checkNonce(this.#nonces.has(nonce));
    const [oldest = ""] = this.#nonces.add(nonce);
    if (this.#nonces.size > MAX_NONCES) this.#nonces.delete(oldest);
  }
}
