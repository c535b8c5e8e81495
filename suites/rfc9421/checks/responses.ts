// What the server chooses to send: signed responses (section 2.4) and Accept-Signature (section 5).
import { isInnerList } from "structured-headers";
import { block, fail, type Reply, skip } from "../../../harness/index.ts";
import { algorithmsFor } from "../../../wire/rfc9421/algorithms.ts";
import { type Component, dictionaryOf, textOf } from "../../../wire/rfc9421/components.ts";
import { mistakeBehind } from "../../../wire/rfc9421/diagnosis.ts";
import { signatureBase } from "../../../wire/rfc9421/dialect.ts";
import { digestMatches } from "../../../wire/rfc9421/digest.ts";
import { attempt, Invalid, type Message } from "../../../wire/rfc9421/message.ts";
import { nameOf } from "../../../wire/rfc9421/profiles.ts";
import { isValid, signaturesOf } from "../../../wire/rfc9421/signatures.ts";
import type { Client } from "../client.ts";
import { type Draft, messageOf, requestOf } from "../draft.ts";
import { check } from "./check.ts";

const ASKED = { label: "asked", components: ["@status", "@method;req"], field: 'asked=("@status" "@method";req)' };

function wellFormed<Value>(what: string, step: () => Value): Value {
  const value = attempt(step);
  return value instanceof Invalid ? fail(`${what} is not valid: ${value.message}`) : value;
}

/** A gateway that compresses the response would break the digest that the server made. */
function uncompressed(draft: Draft): Draft {
  const fields = draft.fields ?? [];
  const isSet = fields.some(([name]) => name.toLowerCase() === "accept-encoding");
  return isSet ? draft : { ...draft, fields: [...fields, ["Accept-Encoding", "identity"]] };
}

async function signedResponse(client: Client, asked: Draft): Promise<{ reply: Reply; message: Message }> {
  const draft = uncompressed(asked);
  const moment = client.moment(await client.nonceFor(draft));
  const sent = requestOf(client.t, draft, moment);
  const reply = await client.http(() => sent);
  if (!client.accepted(reply)) skip(`the request was not accepted: ${reply}`);
  if (!reply.header("signature-input")) skip("the server does not sign its response");
  const own = messageOf(client.t, draft, moment);
  const signatures = sent.headerLines?.filter(([name]) => name === "Signature" || name === "Signature-Input") ?? [];
  const headers = Object.entries(reply.headers).flatMap(([name, value = []]) =>
    [value].flat().map((line) => [name, line] as const),
  );
  return {
    reply,
    message: { status: reply.status, headers, request: { ...own, headers: [...own.headers, ...signatures] } },
  };
}

/** The other checks leave a malformed signature to `response/verifies`. */
function signaturesIn(message: Message) {
  const all = attempt(() => signaturesOf(message));
  return all instanceof Invalid ? skip("the response's signature cannot be read") : all;
}

const fromRequest = (components: Component[]) =>
  components.filter(([, parameters]) => parameters.has("req")).map(([name]) => String(name));
const form = (requirement: string, title: string) => ({ requirement, impact: "form", kind: "schema", title }) as const;

export const responseChecks = [
  check(
    "response/verifies",
    form("H-RES-1", "A signed response verifies under the server's key"),
    async (client, { draft }) => {
      const { reply, message } = await signedResponse(client, draft);
      client.found("Responses", "signed");
      const signatures = wellFormed("the response's signature", () => signaturesOf(message));
      const [base] = signatures.map(({ input }) =>
        wellFormed("the response's signature", () => signatureBase(input, message)),
      );
      const digest = reply.header("content-digest");
      if (
        digest &&
        draft.method !== "HEAD" &&
        wellFormed("the response's Content-Digest", () => digestMatches(digest, reply.rawBody)).includes(false)
      )
        fail("the response's Content-Digest is not that of its content");
      const key =
        client.t.settings.serverKey ?? skip('the response is signed; give the setting "serverKey" to verify it');
      const algorithms = algorithmsFor(key);
      if (signatures.some((each) => attempt(() => isValid(each, message, key, algorithms)) === true)) return;
      fail("the response's signature does not verify under serverKey", {
        specBytes: base,
        misreading: mistakeBehind(message, key, algorithms),
      });
    },
  ),
  check(
    "response/covers-request",
    form("H-RES-2", "A signed response covers what the request's signature did"),
    async (client, { draft }) => {
      const { message } = await signedResponse(client, draft);
      const covered = signaturesIn(message).flatMap(({ input }) => fromRequest(input[0]));
      const missing = client
        .covered(draft)
        .map(nameOf)
        .filter((name) => !covered.includes(name));
      if (missing.length > 0) fail(`the response's signature does not cover the request's ${missing.join(", ")}`);
    },
  ),
  check(
    "response/not-the-signature",
    form("H-RES-3", "A signed response does not cover the request's signature"),
    async (client, { draft }) => {
      const { message } = await signedResponse(client, draft);
      const name = signaturesIn(message)
        .flatMap(({ input }) => fromRequest(input[0]))
        .find((each) => each === "signature" || each === "signature-input");
      if (name) fail(`the response's signature covers the request's ${name} field`);
    },
  ),
  check(
    "response/as-asked",
    form("H-ACC-1", "A signature made for Accept-Signature covers exactly what was asked"),
    async (client, { draft }) => {
      const { message } = await signedResponse(client, { ...draft, fields: [["Accept-Signature", ASKED.field]] });
      const { input } =
        signaturesIn(message).find(({ label }) => label === ASKED.label) ??
        skip("the server ignores Accept-Signature, which the RFC allows");
      const [expected, actual] = [ASKED.components, input[0].map(textOf)].map((all) => all.toSorted().join(" "));
      if (actual !== expected) fail("the signature that was asked for covers other components", { expected, actual });
    },
  ),
  check(
    "response/challenge",
    form("H-ACC-4", "Accept-Signature in a refusal asks only for what a request can have"),
    async (client, { draft }) => {
      const reply = await client.t.provoke(() => client.sendUnsigned(draft), "an unsigned request");
      if (client.accepted(reply)) block("the unsigned request was accepted");
      const actual = reply.header("accept-signature") ?? skip("the server sends no Accept-Signature");
      for (const member of wellFormed("Accept-Signature", () => dictionaryOf(actual, "it")).values()) {
        if (!isInnerList(member)) return fail("a member of Accept-Signature is not an Inner List", { actual });
        const [components, parameters] = member;
        if (components.some(([name, own]) => name === "@status" || own.has("req")))
          fail("Accept-Signature asks a request for a component of a response", { actual });
        const dated = ["created", "expires"].find((name) => (parameters.get(name) ?? true) !== true);
        if (dated) fail(`Accept-Signature gives ${dated} a value`, { actual });
      }
    },
  ),
];
