// Sections 2.3 to 2.5: the envelope, the cookie, the phases, eoc and error.
import { type Context, fail } from "../../../harness/index.ts";
import { atLeast, SINCE } from "../../../wire/keytalk/values.ts";
import { type Answer, expectEnvelope, expectSuccess } from "../answer.ts";
import { type KeyTalkCheck, type KeyTalkClient, WORKS } from "../client.ts";
import { Login } from "../login.ts";
import { messages } from "../messages.ts";
import { Session } from "../session.ts";
import { csrFor, orderIn } from "../signing.ts";
import {
  authentication,
  cert,
  csrRequirements,
  handshake,
  lastMessages,
  requirements,
  type Step,
  sent,
} from "../steps.ts";

/** Whether a call succeeds is another check's matter. */
const succeeding = (t: Context<unknown>, answer: Answer) =>
  t.given(`a successful ${answer.action}`, async () => expectSuccess(answer));

const afterEoc = (client: KeyTalkClient, step: Step, version: string) =>
  client.refuses(
    {
      [`${step.name} after eoc`]: async () => {
        const { session, send } = await step.prepare(client, version);
        await client.t.given("an eoc", async () => expectSuccess(await session.call("eoc")));
        return send();
      },
    },
    sent(client, step, version),
  );

export const sessionChecks: KeyTalkCheck[] = [
  {
    id: "keytalk/envelope/handshake",
    requirement: "ENV-1",
    kind: "schema",
    title: "hello, handshake and eoc are answered with HTTP 200 and application/json",
    impact: "form",
    needs: [],
    run: (client, t) =>
      client.eachVersion(async (version) => {
        const session = new Session(t, version);
        for (const send of [() => session.call("hello"), () => session.handshake(), () => session.call("eoc")])
          expectEnvelope(await succeeding(t, await send()));
      }),
  },
  {
    id: "keytalk/envelope/later-phases",
    requirement: "ENV-1",
    kind: "schema",
    title: "The calls of phases 2 and 3 are answered with HTTP 200 and application/json",
    impact: "form",
    explainedBy: ["envelope/handshake"],
    run: (client, t) =>
      client.eachVersion(async (version) => {
        const login = await client.login(version);
        const { session } = login;
        const answers = [login.demands.answer, await login.complete(), await session.call("last-messages")];
        if (atLeast(version, SINCE.csr)) answers.push(await session.call("csr-requirements"));
        const issued = await session.call("cert", { format: "PEM" });
        for (const answer of answers.filter(({ succeeded }) => succeeded)) expectEnvelope(answer);
        expectEnvelope(await succeeding(t, issued));
      }),
  },
  {
    id: "keytalk/envelope/signed-csr",
    requirement: "ENV-1",
    kind: "schema",
    title: "A posted CSR is answered with HTTP 200 and application/json",
    impact: "form",
    explainedBy: ["envelope/later-phases"],
    async run(client, t) {
      const session = await client.authenticated(await client.newest(SINCE.csr));
      const csr = csrFor(await orderIn(t, session));
      expectEnvelope(await t.given("a signed CSR", async () => expectSuccess(await session.call("cert", { csr }))));
    },
  },
  {
    id: "keytalk/envelope/no-cache",
    requirement: "ENV-3",
    title: "Answers are marked as not to be cached",
    impact: "form",
    needs: [],
    async run(client, t) {
      const actual =
        (await new Session(t, await client.newest()).call("hello")).reply.header("cache-control") ?? "no such header";
      if (!/no-(cache|store)/i.test(actual))
        fail("hello may be cached", { expected: "Cache-Control: no-cache", actual });
    },
  },
  {
    id: "keytalk/phases/before-handshake",
    requirement: "SES-5",
    title: "auth-requirements and authentication are refused before the handshake",
    impact: "leniency",
    async run(client) {
      const [version, { service }] = [await client.newest(), client.main];
      const ask = async () => (await client.greeted(version)).call("auth-requirements", { service });
      const logIn = async () =>
        new Login(client, await client.greeted(version), client.main, await client.demandsOf(service)).complete();
      const altered = { "auth-requirements before the handshake": ask, "authentication before the handshake": logIn };
      await client.refuses(altered, sent(client, authentication, version));
    },
  },
  ...[lastMessages, csrRequirements].map(
    (step): KeyTalkCheck => ({
      id: `keytalk/phases/early-${step.name}`,
      requirement: "SES-5",
      title: `${step.name} is refused before authentication`,
      impact: "forgery",
      async run(client) {
        const version = await client.newest(step.since);
        const early = async () => (await client.login(version)).session.call(step.name);
        await client.refuses({ [`${step.name} before authentication`]: early }, sent(client, step, version));
      },
    }),
  ),
  {
    id: "keytalk/eoc/answered",
    requirement: "EOC-1",
    title: "eoc is answered with eoc before and after the handshake, with or without a reason",
    impact: "rejection",
    needs: [],
    run: (client) =>
      client.eachVersion(async (version) => {
        for (const open of [() => client.greeted(version), () => client.handshaken(version)]) {
          for (const reason of [undefined, "bye, server"])
            messages.eoc.expect(
              expectSuccess(await (await open()).call("eoc", { reason }), `eoc ${reason ? "with" : "without"} a reason`)
                .reply,
            );
        }
      }),
  },
  {
    id: "keytalk/eoc/answered-after-login",
    requirement: "EOC-1",
    title: "eoc is answered with eoc after authentication",
    impact: "rejection",
    explainedBy: ["eoc/answered"],
    run: (client) =>
      client.eachVersion(async (version) =>
        messages.eoc.expect(
          expectSuccess(await (await client.authenticated(version)).call("eoc"), "eoc after a login").reply,
        ),
      ),
  },
  {
    id: "keytalk/eoc/no-certificate",
    requirement: "EOC-3",
    title: "No certificate is issued after eoc",
    impact: "forgery",
    run: (client) => client.eachVersion((version) => afterEoc(client, cert, version)),
  },
  {
    id: "keytalk/eoc/session-gone",
    requirement: "EOC-2",
    title: "After eoc a session can neither shake hands nor authenticate",
    impact: "leniency",
    explainedBy: ["eoc/no-certificate"],
    async run(client) {
      for (const step of [handshake, requirements, authentication]) await afterEoc(client, step, await client.newest());
    },
  },
  {
    id: "keytalk/error/from-the-caller",
    requirement: "ERR-2",
    title: "A caller's error is answered with error or eoc",
    impact: "form",
    explainedBy: [WORKS.errorShape],
    needs: [],
    run: (client, t) =>
      client.eachMethod(async (version) => {
        // The specification's table says reason, and its example description.
        for (const text of [{}, { reason: "invalid response" }, { description: "invalid response" }]) {
          const answer = await (await client.handshaken(version)).call("error", { code: "1066", ...text });
          (answer.status === "error" ? messages.error : messages.eoc).expect(answer.reply);
          const { status } = answer.reply;
          if (status !== 200)
            fail(`a caller's error was answered with HTTP ${status}, not 200`, {
              wrongStatus: status,
              actual: String(answer),
            });
          t.reading("The answer to a caller's error", String(answer.status));
        }
      }),
  },
];
