// Each call in its valid form, for the checks that send them all with one thing wrong.
import { SINCE } from "../../wire/keytalk/values.ts";
import type { Answer } from "./answer.ts";
import { type KeyTalkClient, WORKS } from "./client.ts";
import { type CallOptions, type Session, utcNow } from "./session.ts";

/** A valid call, with the session that it needs. */
export interface Step {
  name: string;
  needs: string;
  since?: string;
  prepare(
    client: KeyTalkClient,
    version: string,
  ): Promise<{ session: Session; send(options?: CallOptions): Promise<Answer> }>;
}

const plainStep = (name: string, needs: string, parameters = {}, since?: string): Step => ({
  name,
  needs,
  since,
  async prepare(client, version) {
    const session = await client.authenticated(version);
    return { session, send: (options) => session.call(name, parameters, options) };
  },
});

export const handshake: Step = {
  name: "handshake",
  needs: WORKS.handshake,
  async prepare(client, version) {
    const session = await client.greeted(version);
    return { session, send: (options) => session.call("handshake", { "caller-utc": utcNow() }, options) };
  },
};
export const requirements: Step = {
  name: "auth-requirements",
  needs: WORKS.requirements,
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
  needs: WORKS.login,
  async prepare(client, version) {
    const login = await client.login(version);
    return { session: login.session, send: (options) => login.complete({}, options) };
  },
};
export const lastMessages = plainStep("last-messages", "keytalk/messages/listed");
export const csrRequirements = plainStep("csr-requirements", WORKS.csrRequirements, {}, SINCE.csr);
export const cert = plainStep("cert", WORKS.issued, { format: "PEM" });

export const sent =
  (client: KeyTalkClient, step: Step, version: string, options?: (id: string) => CallOptions) => async () => {
    const { session, send } = await step.prepare(client, version);
    return send(options?.(session.id ?? ""));
  };
