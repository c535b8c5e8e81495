// Walks calls in generated orders over two sessions, beside a model of who may have a certificate.
import { fail, fc } from "../../../harness/index.ts";
import { type KeyTalkCheck, type KeyTalkClient, WORKS } from "../client.ts";
import { Login, stranger } from "../login.ts";
import { bytesIn, openAs } from "../packages.ts";
import type { Session } from "../session.ts";

const IN_ORDER = ["handshake", "requirements", "login"] as const;
const COMMANDS = [...IN_ORDER, "stranger", "messages", "eoc", "hello", "cert"] as const;
type Command = (typeof COMMANDS)[number];

interface Caller {
  session: Session;
  /** How many calls of IN_ORDER it has made. Undefined once it has done anything that may end a session. */
  progress: number | undefined;
  hasAuthenticated: boolean;
  hasEnded: boolean;
  isDelayed: boolean;
}

interface Walk {
  version: number;
  headStarts: [number, number];
  steps: { by: number; command: Command }[];
}

const walks = fc.record<Walk>({
  version: fc.nat(3),
  headStarts: fc.tuple(fc.nat(3), fc.nat(3)),
  steps: fc.array(fc.record({ by: fc.nat(1), command: fc.constantFrom<Command>(...COMMANDS, "cert") }), {
    maxLength: 6,
  }),
});

async function newCaller(client: KeyTalkClient, version: string): Promise<Caller> {
  return {
    session: await client.greeted(version),
    progress: 0,
    hasAuthenticated: false,
    hasEnded: false,
    isDelayed: false,
  };
}

async function askForCertificate({ t }: KeyTalkClient, caller: Caller): Promise<void> {
  const { session } = caller;
  const isOwed = caller.progress === IN_ORDER.length;
  const send = () => session.call("cert", { format: "PEM" });
  const answer = await (isOwed ? send() : t.provoke(send));
  if (answer.succeeded && caller.hasEnded) fail("a certificate was issued after eoc");
  if (answer.succeeded && !caller.hasAuthenticated)
    fail("a certificate was issued to a session that had not authenticated");
  // It opens with this session's cookie, and so was not made for the other one.
  if (answer.succeeded || isOwed) openAs(session, "PEM", await bytesIn(t, answer, "PEM", false));
  // Nothing says that a session is owed a second one.
  caller.progress = undefined;
}

async function perform(client: KeyTalkClient, caller: Caller, command: Command): Promise<void> {
  const { t, main } = client;
  const { session, progress } = caller;
  if (command === "cert") return askForCertificate(client, caller);
  if (command === "hello") return void Object.assign(caller, await newCaller(client, session.version));
  const demands = await client.demandsOf(main.service);
  if ((command === "login" && caller.isDelayed) || (command === "stranger" && !demands.keepsStrangersOut)) return;
  const send = {
    handshake: () => session.handshake(),
    requirements: () => session.call("auth-requirements", { service: main.service }),
    login: () => new Login(client, session, main, demands).complete(),
    stranger: () => new Login(client, session, stranger(main), demands).begin(),
    messages: () => session.call("last-messages"),
    eoc: () => session.call("eoc"),
  }[command];
  const isNext = progress !== undefined && IN_ORDER[progress] === command;
  const isHarmless = command === "messages" && progress === IN_ORDER.length;
  const answer = await (isNext || isHarmless ? send() : t.provoke(send));
  caller.progress = !answer.succeeded ? undefined : isNext ? progress + 1 : isHarmless ? progress : undefined;
  // Whether a stranger may get OK is another rule.
  caller.hasAuthenticated ||= answer.authStatus === "OK";
  caller.hasEnded ||= command === "eoc" && answer.succeeded;
  caller.isDelayed ||= Boolean(answer.delay);
}

export const modelCheck: KeyTalkCheck = {
  id: "keytalk/phases/any-order",
  requirement: "SES-4",
  kind: "property",
  title:
    "In any order of calls, a certificate goes only to a session that has authenticated and not ended, under its own cookie",
  alone: true,
  impact: "forgery",
  explainedBy: ["SES-4", "EOC-3", WORKS.issued, WORKS.pem],
  async run(client, t) {
    const allowsTwoSessions = await client.allowsTwoSessions();
    await t.forAll<Walk>(
      walks,
      async ({ version, headStarts, steps }) => {
        const versions = await client.versions();
        const callers: Caller[] = [];
        for (const _ of headStarts)
          callers.push(await newCaller(client, versions.at(-1 - (version % versions.length)) as string));
        const opening: Walk["steps"] = headStarts.flatMap((count, by) =>
          IN_ORDER.slice(0, count).map((command) => ({ by, command })),
        );
        const closing: Walk["steps"] = callers.map((_, by) => ({ by, command: "cert" }));
        for (const { by, command } of [...opening, ...steps, ...closing]) {
          await perform(client, callers[by] as Caller, command);
          const other = callers[1 - by] as Caller;
          if (command === "login" && other.hasAuthenticated && !allowsTwoSessions) other.progress = undefined;
        }
      },
      {
        independent: allowsTwoSessions,
        weight: 0.5,
        examples: [
          { version: 0, headStarts: [3, 3], steps: [] },
          { version: 0, headStarts: [2, 3], steps: [] },
          { version: 0, headStarts: [3, 3], steps: [{ by: 1, command: "eoc" }] },
          {
            version: 0,
            headStarts: [1, 2],
            steps: [
              { by: 0, command: "handshake" },
              { by: 1, command: "requirements" },
            ],
          },
          {
            version: 0,
            headStarts: [3, 0],
            steps: [
              { by: 0, command: "eoc" },
              { by: 0, command: "handshake" },
            ],
          },
        ],
      },
    );
  },
};
