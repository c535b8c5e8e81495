import {
  block,
  expectStatus,
  fail,
  type Reply,
  type Request,
  type Step,
  skip,
  type Vector,
} from "../../harness/index.ts";
import { rank, VERSIONS } from "../../wire/keytalk/values.ts";
import { accountsOf } from "./accounts.ts";
import { Answer } from "./answer.ts";
import { caApiUrl, expectCa } from "./checks/authorities.ts";
import { issuedCertificate, requirePublicApi } from "./checks/public-api.ts";
import type { KeyTalkClient } from "./client.ts";
import { Login, stranger } from "./login.ts";
import { messages } from "./messages.ts";
import { bytesIn, download, downloadUrl, isOutOfBand, openAs } from "./packages.ts";
import { formText, type Parameters, Session, utcNow } from "./session.ts";
import type { Account } from "./settings.ts";
import { csrFor, expectSigned, orderIn } from "./signing.ts";

const OWN_HEADERS = /^(host|cookie|content-length|connection|expect|transfer-encoding|keep-alive|upgrade)$/i;
const CREDENTIALS = ["USERID", "HWSIG", "PASSWD", "PIN", "resolved", "digests", "kerberos-ticket"];

const bodyOf = ({ body = "", bodyBase64 }: Step["request"]) =>
  bodyBase64 ? Buffer.from(bodyBase64, "base64").toString() : body;
const parametersOf = (request: Step["request"]): Parameters =>
  Object.fromEntries(new URLSearchParams(`${request.path.split("?")[1] ?? ""}&${bodyOf(request)}`));

/** The recorded bytes, but for the changed parameters. New ones go last, where the others are. */
function rewritten(request: Step["request"], changes: Parameters = {}): Request {
  const [path = "", query] = request.path.split("?");
  const body = bodyOf(request);
  const rewrite = (form: string, additions: Parameters) =>
    [
      ...form.split("&").map((pair) => {
        const [name = ""] = new URLSearchParams(pair).keys();
        return Object.hasOwn(changes, name) ? formText({ [name]: changes[name] }) : pair;
      }),
      formText(additions),
    ]
      .filter(Boolean)
      .join("&");
  const recorded = parametersOf(request);
  const added = Object.fromEntries(Object.entries(changes).filter(([name]) => !Object.hasOwn(recorded, name)));
  const newQuery = rewrite(query ?? "", body ? {} : added);
  return {
    method: request.method,
    path: query === undefined && !newQuery ? path : `${path}?${newQuery}`,
    headers: Object.fromEntries(Object.entries(request.headers ?? {}).filter(([name]) => !OWN_HEADERS.test(name))),
    body: body && rewrite(body, added),
  };
}

/** Sends a recording again in the client's own layout, with the settings' account and a fresh cookie, time and CSR. */
class Replayer {
  readonly #client: KeyTalkClient;
  readonly #isChallenged: boolean;
  #session?: Session;
  #isLoggedIn = false;
  #waiting?: { url: string; judge(bytes: Buffer): unknown };

  constructor(client: KeyTalkClient, steps: Step[]) {
    this.#client = client;
    this.#isChallenged = steps.some(({ request }) => "responses" in parametersOf(request));
  }

  /** Gives the reply and whether it is an acceptance, or nothing for a step that this target has no need of. */
  async play({ request, expect }: Step): Promise<[Reply, boolean] | undefined> {
    const { t } = this.#client;
    const isValid = expect === "accepted";
    const [, api, version = "", action = ""] = request.path.split("?")[0]?.split("/") ?? [];
    if (api === "rcdp") {
      const answer = await this.#rcdp(request, version, action, isValid);
      return answer && [answer.reply, answer.succeeded || (action === "error" && answer.refusalForm !== undefined)];
    }
    if (api === "ca") {
      const reply = await t.http({ ...rewritten(request), url: await caApiUrl(this.#client) });
      if (action === "root" && reply.status === 404) return undefined;
      if (isValid) expectCa(reply, action);
      return [reply, reply.ok];
    }
    if (api === "public") {
      requirePublicApi(this.#client);
      const reply = await t.http(rewritten(request, isValid ? await this.#publicParameters(action) : {}));
      return [reply, reply.ok && new Answer(action, reply).status !== "error"];
    }
    const { url, judge } =
      this.#waiting ?? block(`${request.path.slice(0, 40)} is no call of the API, and no download waits`);
    const reply = await download(t, url);
    if (isValid && reply.ok) judge(reply.body);
    return [reply, reply.ok];
  }

  async #publicParameters(action: string): Promise<Parameters> {
    if (action === "address-book-list") return { service: this.#client.t.need("service") };
    return { cert: String(await issuedCertificate(this.#client)) };
  }

  async #account(): Promise<Account> {
    return this.#isChallenged ? (await accountsOf(this.#client, "challenge-response"))[0] : this.#client.main;
  }

  async #rcdp(
    request: Step["request"],
    version: string,
    action: string,
    isValid: boolean,
  ): Promise<Answer | undefined> {
    const { t } = this.#client;
    if (action === "hello" || !this.#session) [this.#session, this.#isLoggedIn] = [new Session(t, version), false];
    const session = this.#session;
    const recorded = parametersOf(request);
    const send = (changes?: Parameters) => session.send(action, rewritten(request, changes));
    if (action === "change-password") block("a recorded change of password is not replayed");
    if (action === "authentication") return this.#isLoggedIn ? undefined : this.#authenticate(session, isValid, send);
    if (!isValid) return send();
    if (action === "handshake") return send({ "caller-utc": inStyleOf(recorded["caller-utc"]) });
    if (action === "auth-requirements") return send({ service: (await this.#account()).service });
    if (action !== "cert") return send();

    const format = recorded.format === "P12" && !("csr" in recorded) ? "P12" : "PEM";
    const order = "csr" in recorded ? await orderIn(t, session) : undefined;
    const answer = await send(order && { csr: csrFor(order) });
    const judge = (bytes: Buffer) => (order ? expectSigned(bytes, order) : openAs(session, format, bytes));
    if (isOutOfBand(recorded)) this.#waiting = { url: downloadUrl(t, answer), judge };
    else judge(await bytesIn(t, answer, format, false));
    messages.cert.expect(answer.reply);
    return answer;
  }

  /** The first request is the recorded one. The rounds after it are whatever this account needs. */
  async #authenticate(session: Session, isValid: boolean, send: (changes: Parameters) => Promise<Answer>) {
    const account = isValid ? await this.#account() : stranger(await this.#account());
    await this.#client.waitFor(account);
    const login = new Login(this.#client, session, account, await this.#client.demandsOf(account.service));
    const changes = { ...Object.fromEntries(CREDENTIALS.map((name) => [name, undefined])), ...login.credentials() };
    const first = await this.#client.turn.authenticate(session, account, () => send(changes));
    const answer = await login.carryOn(first, 0);
    this.#isLoggedIn = answer.succeeded;
    return answer;
  }
}

/** The present time, with the recorded decimals and the recorded way of saying UTC. */
function inStyleOf(recorded = ""): string {
  return utcNow().slice(0, 19) + (/(\.\d+)?(Z|\+00:?(00)?)$/.exec(recorded)?.[0] ?? "Z");
}

export async function replay({ steps }: Vector, client: KeyTalkClient): Promise<void> {
  const version = steps.map(({ request }) => /^\/rcdp\/([\d.]+)\//.exec(request.path)?.[1]).find(Boolean);
  if (
    version &&
    VERSIONS.map(rank).includes(rank(version)) &&
    !(await client.versions()).map(rank).includes(rank(version))
  ) {
    skip(`was recorded at RCDP ${version}, which the server does not claim`);
  }
  const replayer = new Replayer(client, steps);
  for (const [at, step] of steps.entries()) {
    const what = `step ${at + 1} (${step.request.method} ${step.request.path.split("?")[0]})`;
    const played = await (step.expect === "refused"
      ? client.t.provoke(() => replayer.play(step))
      : replayer.play(step));
    if (!played) continue;
    const [reply, isAccepted] = played;
    if (isAccepted !== (step.expect === "accepted"))
      fail(`${what} was not ${step.expect}`, { impact: isAccepted ? undefined : "rejection", actual: String(reply) });
    if (step.statuses) expectStatus(reply, step.statuses, what);
  }
}
