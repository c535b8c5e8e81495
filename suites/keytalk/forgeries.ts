// The calls, as the catalogue sees them. KeyTalk signs nothing, so the cookie stands in the signature's place.
import { catalogue, type Declaration, type Operation, tokenSigner, tokenText } from "../../harness/index.ts";
import { type Answer, noteRefusal, succeeded } from "./answer.ts";
import { type KeyTalkClient, WORKS } from "./client.ts";
import type { Settings } from "./settings.ts";
import * as steps from "./steps.ts";

interface Caller {
  client: KeyTalkClient;
  prepare(): Promise<steps.Ready>;
  ready: steps.Ready;
  /** Whether the session has been sent a call under another cookie, or under its own, which may end it. */
  hasSeen?: "forged" | "own";
}

type Call = Partial<Operation<Caller>> & { step: steps.Step; cookie?: Declaration; value?: Declaration };

/** Before phase 3 a session holds nothing that a stranger could not get with a hello. */
const EARLY = { impact: "leniency" } as const;
const CHANGING = { disruptive: true, needs: [WORKS.change], impact: "leniency" } as const;
const noValues = (reason: string) => ({ absent: reason, unparsable: reason });

const CALLS: Call[] = [
  {
    step: steps.handshake,
    needs: [],
    values: ["caller-utc"],
    cookie: EARLY,
    value: { id: "keytalk/handshake/no-time", requirement: "HSK-2" },
  },
  {
    step: steps.requirements,
    needs: [],
    values: [{ path: "service", wrong: { unknown: () => "SIGCONFORM_NO_SUCH_SERVICE" } }],
    cookie: EARLY,
    value: { id: "keytalk/requirements/unknown-service", requirement: "REQ-4" },
  },
  {
    step: steps.authentication,
    except: noValues("A failed login can lock the account, so the checks of credentials try them on a disposable one."),
    cookie: EARLY,
  },
  { step: steps.lastMessages, except: noValues("from-utc is optional, and no rule says what a wrong one gives.") },
  { step: steps.csrRequirements, except: noValues("It has no parameters.") },
  {
    step: steps.cert,
    values: [{ path: "format", wrong: { XML: () => "XML" } }],
    value: { id: "keytalk/cert/unknown-format", requirement: "CRT-4" },
  },
  {
    step: steps.csr,
    name: "a posted CSR",
    values: [{ path: "csr", wrong: { "cut short": (pem) => pem.replace(/^((?:[^\n]*\n){5})[^-]*/, "$1") } }],
    except: { absent: "It would be a cert call without a format." },
    value: { id: "keytalk/csr/malformed", requirement: "CSR-3", flaw: "unreadable-pem" },
  },
  {
    step: steps.changePassword,
    values: [{ path: "old-password", free: true }],
    except: { unparsable: "Any text is a password." },
    cookie: CHANGING,
    value: { ...CHANGING, id: "keytalk/password/no-old-password", requirement: "PWD-1", explainedBy: ["PWD-1"] },
  },
];

const callOf = (operation: string) => CALLS.find(({ step }) => step.name === operation) as Call;

export const forgeries = catalogue<KeyTalkClient, Settings, Caller, Answer>({
  suite: "keytalk",
  requirements: { signature: "SES-3" },
  async subject(client, _, operation) {
    const { step } = callOf(operation);
    const prepare = async () => step.prepare(client, await client.newest(step.since));
    return { client, prepare, ready: await prepare() };
  },
  operations: CALLS.map(({ step, name = step.name, needs = [WORKS.credentials], values, except }) => ({
    id: step.name,
    name,
    needs,
    values,
    except,
    valid: ({ ready }) => ready.valid,
  })),
  noun: "cookie",
  signers: (caller) => ({ cookie: tokenSigner(() => caller.ready.session.id ?? "") }),
  signed: () => "",
  encoding: tokenText,
  except: {
    "empty-key": "No key goes into a cookie.",
    extended: "A server may fairly read as many characters as its ids have.",
    changed: "A cookie covers nothing. TLS protects the call.",
    replayed: "A cookie serves every call of its session. The checks of phases and eoc send it too early and too late.",
    mistyped: "A form holds only text.",
  },
  async send(next, caller) {
    const sendOnce = async (isAfresh: boolean) => {
      if (isAfresh) caller.ready = await caller.prepare();
      const { parts, signatures } = next();
      caller.hasSeen = signatures.cookie === caller.ready.session.id ? "own" : "forged";
      return caller.ready.send(parts, { id: signatures.cookie ?? null });
    };
    const before = caller.hasSeen;
    const answer = await sendOnce(before === "own");
    // A server may end a session for a wrong cookie on its connection.
    return before === "forged" && caller.hasSeen === "own" && !answer.succeeded ? sendOnce(true) : answer;
  },
  // Each wrong value needs a session of its own, and two changes of password must not cross.
  independent: ({ operation, path }) => !path && operation !== steps.changePassword.name,
  accepted: succeeded,
  refused: (answer, what, _, { client }) => noteRefusal(client.t, answer, what),
  check({ operation, path }) {
    const { name = operation, cookie, value } = callOf(operation);
    if (path) return { flaw: value?.id, ...value };
    const title = `Without the session's exact cookie, ${name} is refused`;
    // A server that guesses the session would act in another check's.
    return {
      id: `keytalk/cookie/${operation}`,
      title,
      flaw: "cookie",
      alone: true,

      ...cookie,
    };
  },
});
