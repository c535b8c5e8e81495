import { randomBytes } from "node:crypto";
import { block, type Context, dig } from "../../harness/index.ts";
import { demoResponse } from "../../wire/keytalk/demo-response.ts";
import { flagOf, jsonText } from "../../wire/keytalk/values.ts";
import type { Answer } from "./answer.ts";
import type { CallOptions, Parameters, Session } from "./session.ts";
import type { Account, Settings } from "./settings.ts";
import type { Turn } from "./turn.ts";

export type Responses = { name: string; value: string }[];

/** One fixed value, since a server may register each new one as a device. */
const DEFAULT_HWSIG = "HWSIG-123456";
const MAX_COMPUTED_ROUNDS = 4;

/** What a service asks for, from its auth-requirements. */
export class Demands {
  readonly answer: Answer;

  constructor(answer: Answer) {
    this.answer = answer;
  }

  asks(type: string): boolean {
    return this.answer.list("credential-types").includes(type);
  }

  flag(name: string): boolean {
    return flagOf(this.answer.get(name)) === true;
  }

  /** Where it is false, a service may let anyone in. */
  get keepsStrangersOut(): boolean {
    return this.asks("USERID") && ["PASSWD", "PIN", "RESPONSE"].some((type) => this.asks(type));
  }

  /** A flag with no URI of its sort asks for an empty list, which no account has to supply. */
  wants(list: "resolved" | "digests"): boolean {
    const isFile = (uri: unknown) => typeof uri === "string" && /^file:/i.test(uri);
    const uris = this.answer.list("service-uris");
    if (list === "digests") return this.flag("calc-service-uris-digest") && uris.some(isFile);
    return this.flag("resolve-service-uris") && !uris.every(isFile);
  }
}

/** When each account can next try, shared by the whole run. */
export const suspensions = (t: Context<Settings>) => t.once("suspensions", async () => new Map<string, number>());
export const keyOf = ({ service, user }: Account): string => JSON.stringify([service, user]);

/** Someone who does not exist, so that a failure locks nobody out. */
export function stranger({ service, resolved, digests }: Account): Account {
  const unique = randomBytes(6).toString("hex");
  const made = { user: `nobody-${unique}`, password: `Wrong-${unique}`, pin: "0000", hwsig: `HWSIG-${unique}` };
  return { service, resolved, digests, ...made };
}

/** One account's authentication in one session. */
export class Login {
  readonly session: Session;
  readonly account: Account;
  readonly demands: Demands;
  readonly #t: Context<Settings>;
  readonly #turn: Turn;

  constructor({ t, turn }: { t: Context<Settings>; turn: Turn }, session: Session, account: Account, demands: Demands) {
    this.#t = t;
    this.#turn = turn;
    this.session = session;
    this.account = account;
    this.demands = demands;
  }

  /** How many challenges the settings can answer. */
  get rounds(): number {
    return this.account.answers?.length ?? (this.account.demoResponse ? MAX_COMPUTED_ROUNDS : 0);
  }

  credentials(): Parameters {
    const { account, demands } = this;
    const needed = <Name extends keyof Account>(name: Name) =>
      account[name] ?? block(`needs "${name}" for the account ${account.user}, as ${account.service} asks for it`);
    const list = (name: "resolved" | "digests", flag: string) =>
      demands.flag(flag) ? jsonText(demands.wants(name) ? needed(name) : (account[name] ?? [])) : undefined;
    return {
      service: account.service,
      "caller-hw-description": this.#t.settings.device,
      USERID: demands.asks("USERID") ? account.user : undefined,
      HWSIG: demands.asks("HWSIG") ? (account.hwsig ?? DEFAULT_HWSIG) : undefined,
      PASSWD: demands.asks("PASSWD") ? needed("password") : undefined,
      PIN: demands.asks("PIN") ? needed("pin") : undefined,
      resolved: list("resolved", "resolve-service-uris"),
      digests: list("digests", "calc-service-uris-digest"),
    };
  }

  /** The first request alone. */
  begin(changes: Parameters = {}, options?: CallOptions): Promise<Answer> {
    return this.call("authentication", { ...this.credentials(), ...changes }, options);
  }

  /** The first request, and the right answer to each challenge. */
  async complete(changes: Parameters = {}, options?: CallOptions): Promise<Answer> {
    return this.carryOn(await this.begin(changes, options), 0, options);
  }

  /** Answers challenges, from the one of the given round on. */
  async carryOn(from: Answer, first: number, options?: CallOptions): Promise<Answer> {
    let answer = from;
    for (let round = first; round < this.rounds && answer.authStatus === "CHALLENGE"; round++) {
      answer = await this.respond(this.responsesTo(answer, round), options);
    }
    return answer;
  }

  respond(responses: Responses, options?: CallOptions): Promise<Answer> {
    if (!this.demands.asks("RESPONSE")) return this.begin({ PASSWD: responses[0]?.value }, options);
    return this.call("authentication", { responses: jsonText(responses) }, options);
  }

  responsesTo(challenge: Answer, round: number): Responses {
    const { answers, user } = this.account;
    const values = challenge.list("challenges").map((each) => dig(each, "value"));
    const names = challenge.list("response-names").filter((name) => typeof name === "string");
    const known =
      answers?.find((each) => each.challenge !== undefined && values.includes(each.challenge)) ?? answers?.[round];
    if (!known && this.account.demoResponse && typeof values[0] !== "string")
      block(`needs a challenge to compute the response of ${user} from, but got ${challenge}`);
    const only = known?.response ?? demoResponse(user, typeof values[0] === "string" ? values[0] : "");
    const given = Object.entries(known?.responses ?? { RESPONSE: only });
    // Under other names than the server's, responses count by position, as in the vendor's clients.
    const isByPosition = names.length === given.length && given.some(([name]) => !names.includes(name));
    return given.map(([name, value], at) => ({ name: (isByPosition && names[at]) || name, value }));
  }

  /** Remembers a delay, so that no later check runs into it. */
  async call(action: string, parameters: Parameters, options?: CallOptions): Promise<Answer> {
    const send = () => this.session.call(action, parameters, options);
    const answer = await (action === "authentication"
      ? this.#turn.authenticate(this.session, this.account, send)
      : send());
    const isSuspended = ["DELAY", "LOCKED"].includes(answer.authStatus as string) && this.account.state !== "locked";
    if (isSuspended && answer.delay)
      (await suspensions(this.#t)).set(keyOf(this.account), Date.now() + answer.delay * 1000);
    return answer;
  }
}
