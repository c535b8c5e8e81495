// Each call that needs the cookie, in its valid form, for the checks that send them all with one thing wrong.
import { SINCE } from "../../wire/keytalk/values.ts";
import type { Answer } from "./answer.ts";
import type { KeyTalkClient } from "./client.ts";
import { type CallOptions, type Parameters, type Session, utcNow } from "./session.ts";
import { csrFor, orderIn } from "./signing.ts";
import { Swapper } from "./swapper.ts";

/** A session in which a call is due. */
export interface Ready {
  session: Session;
  valid: Parameters;
  send(parameters?: Parameters, options?: CallOptions): Promise<Answer>;
}

export interface Step {
  name: string;
  since?: string;
  prepare(client: KeyTalkClient, version: string): Promise<Ready>;
}

function ready(session: Session, action: string, valid: Parameters = {}): Ready {
  return { session, valid, send: (parameters = valid, options) => session.call(action, parameters, options) };
}

const afterLogin = (name: string, valid?: Parameters): Step => ({
  name,
  prepare: async (client, version) => ready(await client.authenticated(version), name, valid),
});

export const handshake: Step = {
  name: "handshake",
  prepare: async (client, version) => ready(await client.greeted(version), "handshake", { "caller-utc": utcNow() }),
};
export const requirements: Step = {
  name: "auth-requirements",
  prepare: async (client, version) =>
    ready(await client.handshaken(version), "auth-requirements", { service: client.t.need("service") }),
};
export const authentication: Step = {
  name: "authentication",
  async prepare(client, version) {
    const login = await client.login(version);
    return { session: login.session, valid: {}, send: (changes, options) => login.complete(changes, options) };
  },
};
export const changePassword: Step = {
  name: "change-password",
  async prepare(client, version) {
    const swapper = await Swapper.of(client);
    const login = await client.loggedIn(version, swapper.original);
    const valid = { "old-password": swapper.original.password };
    const send: Ready["send"] = (given = valid, options) => swapper.swap(login, given["old-password"] ?? null, options);
    return { session: login.session, valid, send };
  },
};
export const lastMessages = afterLogin("last-messages");
export const csrRequirements = { ...afterLogin("csr-requirements"), since: SINCE.csr };
export const cert = afterLogin("cert", { format: "PEM" });
export const csr: Step = {
  name: "csr",
  since: SINCE.csr,
  async prepare(client, version) {
    const session = await client.authenticated(version);
    return ready(session, "cert", { csr: csrFor(await orderIn(client.t, session)) });
  },
};

export const sent = (client: KeyTalkClient, step: Step, version: string) => async () =>
  (await step.prepare(client, version)).send();
