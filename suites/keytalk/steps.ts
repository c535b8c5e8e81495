// Each call in its valid form, for the checks that send them all with one thing wrong.
import { SINCE } from "../../wire/keytalk/values.ts";
import type { Answer } from "./answer.ts";
import type { KeyTalkClient } from "./client.ts";
import { type CallOptions, type Session, utcNow } from "./session.ts";

/** A valid call, with the session that it needs. */
export interface Step {
  name: string;
  /** It sends the main account's credentials, or comes after them. */
  logsIn: boolean;
  since?: string;
  prepare(
    client: KeyTalkClient,
    version: string,
  ): Promise<{ session: Session; send(options?: CallOptions): Promise<Answer> }>;
}

const plainStep = (name: string, parameters = {}, since?: string): Step => ({
  name,
  logsIn: true,
  since,
  async prepare(client, version) {
    const session = await client.authenticated(version);
    return { session, send: (options) => session.call(name, parameters, options) };
  },
});

export const handshake: Step = {
  name: "handshake",
  logsIn: false,
  async prepare(client, version) {
    const session = await client.greeted(version);
    return { session, send: (options) => session.call("handshake", { "caller-utc": utcNow() }, options) };
  },
};
export const requirements: Step = {
  name: "auth-requirements",
  logsIn: false,
  async prepare(client, version) {
    const session = await client.handshaken(version);
    return {
      session,
      send: (options) => session.call("auth-requirements", { service: client.t.need("service") }, options),
    };
  },
};
export const authentication: Step = {
  name: "authentication",
  logsIn: true,
  async prepare(client, version) {
    const login = await client.login(version);
    return { session: login.session, send: (options) => login.complete({}, options) };
  },
};
export const lastMessages = plainStep("last-messages");
export const csrRequirements = plainStep("csr-requirements", {}, SINCE.csr);
export const cert = plainStep("cert", { format: "PEM" });

export const sent =
  (client: KeyTalkClient, step: Step, version: string, options?: (id: string) => CallOptions) => async () => {
    const { session, send } = await step.prepare(client, version);
    return send(options?.(session.id ?? ""));
  };
