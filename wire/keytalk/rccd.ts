// The RCCD file: a zip that tells a client where the server is and whom to trust.
import type { X509Certificate } from "node:crypto";
import { unzipSync, zipSync } from "fflate";
import { stringify as formatYaml, parse as parseYaml } from "yaml";
import { dig } from "../../harness/index.ts";
import { Unreadable } from "./der.ts";
import { formatLibconfig, parseLibconfig } from "./libconfig.ts";
import { nameOf, readCertificate } from "./x509.ts";

/** The names that real files use. Older ones, and the specification, have `PCA.der` and so on. */
const CA_FILES = { UCA: "signingcacert.der", SCA: "commcacert.der", PCA: "pcacert.der", RCA: "rcacert.der" };
export type CaRole = keyof typeof CA_FILES;
export type Files = Record<string, Uint8Array>;

const MAX_ENTRIES = 200;
const MAX_ENTRY_BYTES = 256 * 1024;

export interface Provider {
  name: string;
  /** A host, perhaps with a port. */
  server: string;
  services: { name: string; uri: string; users: string[] }[];
}

export interface Rccd {
  cas: Partial<Record<CaRole, X509Certificate>>;
  provider?: Provider;
  /** The service that a client starts with. */
  service?: string;
  hasYaml: boolean;
  /** What is missing or unreadable, each as a sentence. */
  problems: string[];
}

/** Throws only for what is no zip at all: anything else is a problem of the RCCD. */
export function readRccd(zip: Uint8Array): Rccd {
  const files = unzip(zip);
  const problems: string[] = [];
  const read = <Value>(names: unknown[], parse: (bytes: Buffer) => Value, isRequired = false): Value | undefined => {
    const name = names.find((each): each is string => typeof each === "string" && files.has(each.toLowerCase()));
    if (name === undefined && isRequired) problems.push(`it has no ${names.filter(Boolean).join(" or ")}`);
    try {
      return name === undefined ? undefined : parse(files.get(name.toLowerCase()) as Buffer);
    } catch (error) {
      problems.push(`${name} ${error instanceof Unreadable ? error.message : "cannot be parsed"}`);
      return undefined;
    }
  };
  const libconfig = (bytes: Buffer) => parseLibconfig(bytes.toString());
  const yaml = (bytes: Buffer): unknown => parseYaml(bytes.toString(), { schema: "failsafe", logLevel: "error" });

  const [confIndex, yamlIndex] = [read(["index.conf"], libconfig), read(["index.yaml"], yaml)];
  const cas: Rccd["cas"] = {};
  for (const [role, file] of Object.entries(CA_FILES)) {
    const indexed = dig(confIndex ?? yamlIndex, role);
    const names = [...new Set([indexed, `content/${file}`, `content/${role}.der`])];
    cas[role as CaRole] = read(names, readCertificate, role !== "RCA" || indexed !== undefined);
  }
  const iniNames = [...new Set([dig(confIndex, "UserConfig"), "content/user.ini"])];
  const fromIni = read(iniNames, (bytes) => settingsIn(libconfig(bytes)), true);
  const fromYaml = read([dig(yamlIndex, "UserConfig"), "content/user.yaml"], (bytes) => settingsIn(yaml(bytes)));
  return { cas, ...(fromIni ?? fromYaml), hasYaml: fromYaml !== undefined, problems };
}

function unzip(zip: Uint8Array): Map<string, Buffer> {
  let entries = 0;
  try {
    const files = unzipSync(zip, {
      filter({ originalSize }) {
        if (++entries > MAX_ENTRIES) throw new Unreadable(`has more than ${MAX_ENTRIES} entries`);
        return originalSize <= MAX_ENTRY_BYTES;
      },
    });
    const plainName = (name: string) => name.replaceAll("\\", "/").replace(/^\.\//, "").toLowerCase();
    return new Map(Object.entries(files).map(([name, bytes]) => [plainName(name), Buffer.from(bytes)]));
  } catch (error) {
    throw error instanceof Unreadable ? error : new Unreadable("is not a zip file");
  }
}

function settingsIn(user: unknown): Pick<Rccd, "provider" | "service"> {
  const list = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);
  const text = (value: unknown) => (typeof value === "string" ? value : "");
  const providers = list(dig(user, "Providers"));
  const chosen = providers.find((each) => dig(each, "Name") === dig(user, "LatestProvider")) ?? providers[0];
  const services = list(dig(chosen, "Services")).map((service) => ({
    name: text(dig(service, "Name")),
    uri: text(dig(service, "Uri")),
    users: list(dig(service, "Users")).map(text),
  }));
  const provider = { name: text(dig(chosen, "Name")), server: text(dig(chosen, "Server")), services };
  const service = (services.find(({ name }) => name === dig(user, "LatestService")) ?? services[0])?.name;
  if (!provider.server) throw new Unreadable("names no server");
  if (!service) throw new Unreadable("names no service");
  return { provider, service };
}

/** A transparent pixel: the vendor's installers want a logo. */
const LOGO = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNkYPhfDwAChwGA60e6kgAAAABJRU5ErkJggg==";
const CONTENT_VERSION = 2018111501;

export function rccdFiles(provider: Provider, cas: Rccd["cas"]): Files {
  const present = (Object.keys(CA_FILES) as CaRole[]).flatMap((role) => {
    const certificate = cas[role];
    return certificate ? { role, certificate, path: `content/${CA_FILES[role]}` } : [];
  });
  const index = (UserConfig: string) => ({
    ConfigVersion: "2.0.1",
    ContentVersion: CONTENT_VERSION,
    ProviderName: provider.name,
    UserConfig,
    ...Object.fromEntries(present.map(({ role, path }) => [role, path])),
    Logo: "content/logo.png",
  });
  const Services = provider.services.map(({ name, uri, users }) => ({
    Name: name,
    CertFormat: "P12",
    CertChain: false,
    Uri: uri,
    CertValidPercent: 10,
    Users: users,
  }));
  const latest = { LatestProvider: provider.name, LatestService: provider.services[0]?.name ?? "" };
  const about = { Name: provider.name, ContentVersion: CONTENT_VERSION, Server: provider.server };
  const names = present.map(({ certificate }) => nameOf(certificate));
  const [UserCA, ServerCA, PrimaryCA, RootCA] = names;
  const ini = { ConfigVersion: "1.0.0", ...latest, Providers: [{ ...about, LogLevel: "INFO", CAs: names, Services }] };
  const CAs = { UserCA, ServerCA, PrimaryCA, RootCA };
  return {
    "index.conf": Buffer.from(formatLibconfig(index("content/user.ini"))),
    "index.yaml": Buffer.from(formatYaml(index("content/user.yaml"))),
    "content/user.ini": Buffer.from(formatLibconfig(ini)),
    "content/user.yaml": Buffer.from(
      formatYaml({ ...latest, LogLevel: "INFO", Providers: [{ ...about, CAs, Services }] }),
    ),
    "content/logo.png": Buffer.from(LOGO, "base64"),
    ...Object.fromEntries(present.map(({ path, certificate }) => [path, certificate.raw])),
  };
}

export const zipRccd = (files: Files): Buffer => Buffer.from(zipSync(files));
