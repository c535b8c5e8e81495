import type { Fault, Impact } from "../../../harness/index.ts";
import type { CertificateOrder } from "../../../wire/keytalk/x509.ts";
import type { Config } from "../config.ts";
import type { Rules } from "../rules/index.ts";
import type { Body, Call } from "../state.ts";

export type KeyTalkFault = Fault<Rules, Config>;
export type Change = (sound: Rules) => Partial<Rules>;

export function fault(
  id: string,
  breaks: string,
  impact: Impact,
  summary: string,
  rules: Change,
  config?: Partial<Config>,
): KeyTalkFault {
  return { id, breaks, impact, summary, rules, config };
}

/** Stands in for a rule that the server's author forgot. */
export function forgotten(): void {}

/** Changes members of the answers that have this status, or this auth-status. */
export const editing =
  (status: string, edit: (body: Body) => Body): Change =>
  (sound) => ({
    writeJson: (body) =>
      sound.writeJson([body.status, body["auth-status"]].includes(status) ? { ...body, ...edit(body) } : body),
  });

/** Changes the HTTP status or headers of the answers that have this status, or this auth-status. */
export const sentAs =
  (status: string, change: { status?: number; headers?: Record<string, string> }): Change =>
  (sound) => ({
    envelope: (text, body) => ({
      ...sound.envelope(text, body),
      ...([body.status, body["auth-status"]].includes(status) ? change : {}),
    }),
  });

export const without = (status: string, member: string): Change => editing(status, () => ({ [member]: undefined }));

export const issuing =
  (change: (order: CertificateOrder, call: Call) => Partial<CertificateOrder> | false): Change =>
  (sound) => ({ issue: (order, call) => sound.issue({ ...order, ...change(order, call) }, call) });

/** Reads one flag in its own way, wherever `read` gives a value. */
export const flag =
  (only: "include-chain" | "out-of-band", read: (call: Call, text: string | null) => boolean | undefined): Change =>
  (sound) => ({
    readFlag: (call, name) =>
      (name === only ? read(call, call.parameters.get(name)) : undefined) ?? sound.readFlag(call, name),
  });

export const isCsr = ({ parameters }: Call): boolean => parameters.has("csr");

export function withParameter(call: Call, name: string, value: string): Call {
  const parameters = new URLSearchParams(call.parameters);
  parameters.set(name, value);
  return { ...call, parameters };
}
