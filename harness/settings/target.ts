import { X509Certificate } from "node:crypto";
import { validateHeaderName, validateHeaderValue } from "node:http";
import { unescape as unescapePercent } from "node:querystring";
import { UsageError } from "../base/usage-error.ts";
import type { Check, JsonSchema, Suite } from "../model/suite.ts";
import type { TargetSettings, TlsOptions } from "../model/target.ts";
import type { VectorFile } from "../model/vector.ts";
import { planChecks } from "../plan/plan.ts";
import { REDACTED, Secrets } from "../result/secrets.ts";
import { hideHeader, secretsInUrl } from "./given-secrets.ts";
import { loadCertificates, loadPrivateKey, resolveMaterial } from "./material.ts";
import { type Proxies, readProxies } from "./proxies.ts";
import { isSecret, leavesOf } from "./schema-walk.ts";
import { FROM_CODE, located, NO_SETTINGS, type Origin, validated, within } from "./validate.ts";

/** A target that is ready to run: everything a user could have got wrong has been checked. */
export interface Target {
  suite: Suite;
  checks: Check[];
  name?: string;
  url: URL;
  displayUrl: string;
  otherHosts: Set<string>;
  headers: Record<string, string>;
  tls: TlsOptions;
  proxies: Proxies;
  isOurs: boolean;
  allowDisruptive: boolean;
  /** What the suite's `prepare` made. */
  settings: Record<string, unknown>;
  claims: Record<string, unknown>;
  secrets: Secrets;
}

export interface TargetOptions {
  origin?: Origin;
  /** Where the URL came from, if from elsewhere. */
  urlOrigin?: Origin;
  vectors?: readonly VectorFile[];
  /** A server that we started ourselves is never reached through a proxy. */
  isOurs?: boolean;
}

const TRANSPORT_HEADERS = /^(content-length|transfer-encoding|connection|keep-alive|upgrade|expect)$/i;

export function settingsSchemaOf(suite: Suite): JsonSchema {
  return suite.settings ?? NO_SETTINGS;
}

export async function prepareTarget(suite: Suite, given: TargetSettings, options: TargetOptions = {}): Promise<Target> {
  const { origin = FROM_CODE } = options;
  const schema = settingsSchemaOf(suite);
  const claims = validated(given.settings ?? {}, schema, within(origin, "settings"));
  const secrets = new Secrets();
  const otherHosts = new Set<string>();
  for (const [text, path] of leavesOf(claims)) {
    if (isSecret(schema, path)) secrets.add(text);
    if (!/^(http|ws)s?:\/\//i.test(text) || !URL.canParse(text)) continue;
    otherHosts.add(new URL(text).hostname);
    for (const secret of secretsInUrl(new URL(text))) secrets.add(secret);
  }

  let settings: unknown;
  try {
    settings = suite.prepare ? await suite.prepare(claims) : claims;
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    const named = Object.keys(claims).find((name) => error.message.replace(/^"/, "").startsWith(name));
    throw new UsageError(origin.locate(named ? ["settings", named] : ["settings"]) + secrets.redact(error.message));
  }

  const endpoint = suite.endpoint?.(settings) ?? {};
  const displayUrl = (given.url ?? endpoint.url)?.trim();
  const url = located(options.urlOrigin ?? origin, ["url"], () => parseTargetUrl(displayUrl, suite));
  const headers = located(origin, ["headers"], () => checkedHeaders({ ...takeCredentials(url), ...given.headers }));
  for (const [name, value] of Object.entries(headers)) hideHeader(secrets, name, value);
  secrets.add(given.tls?.passphrase ?? "");
  const tls = located(origin, ["tls"], () => loadTls(given.tls ?? {}, origin.directory));
  const proxies = options.isOurs ? {} : readProxies();
  for (const each of [url, proxies.http?.url, proxies.https?.url])
    if (each) for (const secret of secretsInUrl(each)) secrets.add(secret);

  return {
    suite,
    checks: planChecks(suite, options.vectors),
    name: given.name,
    url,
    displayUrl: displayUrl?.replace(/\/\/[^/?#]*@/, "//") ?? "",
    otherHosts,
    headers,
    tls: { ...tls, ca: [...(tls.ca ?? []), ...(endpoint.ca ?? [])] },
    proxies,
    isOurs: options.isOurs ?? false,
    allowDisruptive: given.allowDisruptive ?? false,
    settings: settings as Record<string, unknown>,
    claims: { ...claims, ...suite.claims?.(settings) },
    secrets,
  };
}

function parseTargetUrl(text: string | undefined, suite: Suite): URL {
  if (!text) throw new UsageError(`no URL was given for ${suite.name}`);
  const schemes = suite.schemes ?? ["http", "https"];
  const scheme = /^([a-z][a-z0-9+.-]*):\/\//i.exec(text)?.[1]?.toLowerCase();
  const shown = text.replace(/^(\w+:\/\/)?.*@/s, `$1${REDACTED}@`).replace(/\?.*/s, `?${REDACTED}`);
  if (!scheme) throw new UsageError(`the URL "${shown}" has no scheme; did you mean "${schemes[0]}://${shown}"?`);
  if (!schemes.includes(scheme)) {
    throw new UsageError(`${suite.name} cannot use the scheme "${scheme}"; it takes ${schemes.join(", ")}`);
  }
  if (!URL.canParse(text)) throw new UsageError(`"${shown}" is not a valid URL`);
  const url = new URL(text);
  url.hash = "";
  return url;
}

/** Moves a URL's user name and password into a header, as curl does. */
function takeCredentials(url: URL): Record<string, string> {
  if (!url.username && !url.password) return {};
  const [user, password = ""] = [url.username, url.password].map(unescapePercent);
  url.username = "";
  url.password = "";
  return { Authorization: `Basic ${Buffer.from(`${user}:${password}`).toString("base64")}` };
}

function checkedHeaders(given: Record<string, string>): Record<string, string> {
  const headers = Object.fromEntries(Object.entries(given).map(([name, value]) => [name, value.trim()]));
  for (const [name, value] of Object.entries(headers)) {
    if (TRANSPORT_HEADERS.test(name))
      throw new UsageError(`the header "${name}" belongs to the transport and cannot be set`);
    try {
      validateHeaderName(name);
      validateHeaderValue(name, value);
    } catch {
      // What follows a space in the name is most likely the value.
      const shown = name.replace(/[^\w-].*/s, "…");
      throw new UsageError(`the header "${shown}" has a character that HTTP does not allow in its name or value`);
    }
  }
  return headers;
}

function loadTls(given: NonNullable<TargetSettings["tls"]>, directory: string): TlsOptions {
  const { ca, cert, key, passphrase, insecure } = given;
  const anchors = ca === undefined ? undefined : loadCertificates(resolveMaterial(ca, directory), "the CA");
  if (cert === undefined && key === undefined) return { ca: anchors, insecure };
  if (cert === undefined) throw new UsageError("a client key needs its certificate: give --cert too");
  const chain = loadCertificates(resolveMaterial(cert, directory), "the client certificate", passphrase);
  // One file often holds both.
  const name = key ? "the client key" : "--cert without --key";
  const privateKey = loadPrivateKey(resolveMaterial(key ?? cert, directory), name, passphrase);
  const own = chain.find((each) => new X509Certificate(each).checkPrivateKey(privateKey));
  if (!own) throw new UsageError("the client key does not belong to the client certificate");
  return {
    ca: anchors,
    insecure,
    cert: [own, ...chain.filter((each) => each !== own)].join(""),
    key: privateKey.export({ type: "pkcs8", format: "pem" }).toString(),
  };
}
