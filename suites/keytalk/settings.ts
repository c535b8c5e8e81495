import { isIPv6 } from "node:net";
import { bytesOf, UsageError } from "../../harness/index.ts";
import { Unreadable } from "../../wire/keytalk/der.ts";
import { type Rccd, readRccd } from "../../wire/keytalk/rccd.ts";
import { rank, VERSIONS } from "../../wire/keytalk/values.ts";

export interface Account {
  service: string;
  user: string;
  password?: string;
  newPassword?: string;
  fixedPassword?: boolean;
  pin?: string;
  hwsig?: string;
  hwsigEnforced?: boolean;
  state?: "locked" | "expired";
  disposable?: boolean;
  answers?: { challenge?: string; response?: string; responses?: Record<string, string> }[];
  demoResponse?: boolean;
  resolved?: { uri: string; ips: string[] }[];
  digests?: { uri: string; digest: string }[];
}

const ACCOUNT_KINDS = [
  "password",
  "password-change",
  "pin",
  "challenge-response",
  "multi-phase",
  "resolved",
  "digests",
  "kerberos",
  "locked",
  "expired",
] as const;
export type AccountKind = (typeof ACCOUNT_KINDS)[number];

export interface Settings {
  versions?: string[];
  rccd?: Rccd;
  httpUrl?: string;
  service?: string;
  accounts?: Account[];
  notApplicable: (AccountKind | "public-api" | "ca-api")[];
  addressBookService?: string;
  externalCa: boolean;
  device: string;
  maxWaitSeconds: number;
  downloadSeconds?: number;
}

const [text, flag] = [{ type: "string" }, { type: "boolean" }];
const secret = { ...text, secret: true };
const listOf = (items: object) => ({ type: "array", items });
const mapOf = (properties: object, ...required: string[]) => ({
  type: "object",
  additionalProperties: false,
  required,
  properties,
});

const account = mapOf(
  {
    service: text,
    user: text,
    password: secret,
    newPassword: secret,
    fixedPassword: flag,
    pin: secret,
    hwsig: text,
    hwsigEnforced: flag,
    state: { enum: ["locked", "expired"] },
    disposable: flag,
    answers: listOf(
      mapOf({ challenge: text, response: secret, responses: { type: "object", additionalProperties: secret } }),
    ),
    demoResponse: flag,
    resolved: listOf(mapOf({ uri: text, ips: listOf(text) }, "uri", "ips")),
    digests: listOf(mapOf({ uri: text, digest: text }, "uri", "digest")),
  },
  "user",
);

export const settingsSchema = mapOf({
  versions: {
    ...listOf(text),
    minItems: 1,
    description: "The RCDP versions that the server claims. Default: those that its hello agrees to.",
    examples: [VERSIONS],
  },
  rccd: {
    ...text,
    file: true,
    description:
      "An RCCD file. It supplies the server's URL, its trust anchors and the service, and is itself checked.",
    examples: ["settings.rccd"],
  },
  httpUrl: { ...text, description: "The plain HTTP listener, for the CA API.", examples: ["http://localhost:8000"] },
  service: {
    ...text,
    description: "The service of accounts that name none. Default: the RCCD's.",
    examples: ["DEMO_SERVICE"],
  },
  accounts: {
    ...listOf(account),
    description:
      "Accounts to log in with; the first that works is issued the certificates. Only a disposable one is sent wrong " +
      "credentials or has its password changed. Further keys: service, pin, hwsig, hwsigEnforced, newPassword, " +
      "fixedPassword, answers, demoResponse, resolved, digests.",
    examples: [
      [
        { user: "DemoUser", password: "change-me" },
        { user: "Spare", password: "change-me", disposable: true },
        { user: "Locked", password: "change-me", state: "locked" },
        { user: "Expired", password: "change-me", state: "expired" },
      ],
    ],
  },
  notApplicable: {
    ...listOf({ enum: [...ACCOUNT_KINDS, "public-api", "ca-api"] }),
    default: [],
    description: `What this server does not have, so that its checks are skipped and not blocked. Any of: ${ACCOUNT_KINDS.join(", ")}, public-api, ca-api.`,
  },
  addressBookService: { ...text, description: "A service that has address books.", examples: ["DEMO_SERVICE"] },
  externalCa: { ...flag, default: false, description: "Certificates come from an outside CA, not from the CA API's." },
  device: { ...text, default: "sigconform, s/n 0001", description: "Sent as caller-hw-description." },
  maxWaitSeconds: {
    type: "integer",
    minimum: 0,
    default: 30,
    description: "The longest DELAY that a check waits out.",
  },
  downloadSeconds: {
    type: "integer",
    minimum: 1,
    maximum: 3600,
    description: "How long a download URL lives. Setting it opts in to a check that waits that long.",
    examples: [300],
  },
});

export function prepare(given: Record<string, unknown>): Settings {
  const settings = given as unknown as Settings;
  const rccd = typeof given.rccd === "string" ? loadRccd(given.rccd) : undefined;
  const service = settings.service ?? rccd?.service ?? settings.accounts?.[0]?.service;
  const { httpUrl } = settings;
  if (httpUrl !== undefined && !(/^https?:\/\//i.test(httpUrl) && URL.canParse(httpUrl))) {
    throw new UsageError(`httpUrl must be a URL such as http://localhost:8000, and "${httpUrl}" is none`);
  }
  const accounts = settings.accounts?.map((each) => completed(each, service));
  const versions = settings.versions && [...new Set(settings.versions.map(knownVersion))].sort();
  return { ...settings, rccd, service, versions, accounts: accounts?.length ? accounts : undefined };
}

function knownVersion(version: string): string {
  const known = VERSIONS.find((each) => rank(each) === rank(version));
  if (!known) throw new UsageError(`versions has "${version}", but the suite knows only ${VERSIONS.join(", ")}`);
  return known;
}

function completed(account: Account, fallback: string | undefined): Account {
  const service = account.service ?? fallback;
  const mistake = (problem: string) => new UsageError(`accounts: ${account.user} ${problem}`);
  if (service === undefined) throw mistake('has no service; give it one, or set "service" or "rccd"');
  if (account.answers?.some(({ response, responses }) => (response === undefined) === (responses === undefined))) {
    throw mistake('needs either "response" or "responses" in each of its answers');
  }
  if (account.hwsigEnforced && account.hwsig === undefined) throw mistake('has "hwsigEnforced" but no "hwsig"');
  return { ...account, service };
}

function loadRccd(material: string): Rccd {
  try {
    return readRccd(bytesOf(material));
  } catch (error) {
    throw error instanceof Unreadable ? new UsageError(`rccd ${error.message}`) : error;
  }
}

export function endpoint({ rccd }: Settings): { url?: string; ca: string[] } {
  const server = rccd?.provider?.server;
  const { SCA, PCA, RCA } = rccd?.cas ?? {};
  return {
    url: server && `https://${isIPv6(server) ? `[${server}]` : server}`,
    ca: [SCA, PCA, RCA].flatMap((certificate) => certificate?.toString() ?? []),
  };
}
