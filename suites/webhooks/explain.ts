import { type Captured, type ExplainKeys, type Explanation, UsageError } from "../../harness/index.ts";
import { describedScheme, settingsOf } from "../../wire/webhooks/described.ts";
import { diagnose, isSigned, messageOf, type Received } from "../../wire/webhooks/diagnose.ts";
import { entryFor, parsePublicKey } from "../../wire/webhooks/keys.ts";
import type { Provider } from "../../wire/webhooks/provider.ts";
import {
  covers,
  digestMatches,
  isHmac,
  type Scheme,
  signedBytes,
  ticksPerSecond,
  unpack,
} from "../../wire/webhooks/scheme.ts";

export function signs({ scheme }: Provider, { method, headers }: Captured): boolean {
  return method === "POST" || scheme.header.toLowerCase() in headers;
}

export function explain(provider: Provider, captured: Captured, { key: text }: ExplainKeys): Explanation {
  const { headers, body } = captured;
  if (captured.method === "") throw new UsageError("the signature is in a header, so give the whole request");
  const localUrl = captured.url ?? `http://${headers.host}${captured.path}`;
  const forwarded = `${headers["x-forwarded-proto"] ?? "https"}://${headers["x-forwarded-host"] ?? headers.host}${captured.path}`;
  const urls = captured.url && !headers["x-forwarded-proto"] ? [localUrl] : [forwarded, localUrl];
  const requests = urls.map((url): Received => ({ headers, body, url }));
  const [first] = requests as [Received];
  if (provider.isDescribedInSettings) return describe(first, text);

  const scheme = provider.alternative && text?.startsWith("whpk_") ? provider.alternative.scheme : provider.scheme;
  if (text === undefined) {
    const summary = `Give the ${isHmac(scheme) ? "secret" : "public key"} with --key to verify the signature.`;
    return { valid: false, undecided: true, summary, signed: signedBytes(scheme, messageOf(scheme, first)) };
  }
  const key = isHmac(scheme) ? text : parsePublicKey(scheme, text, "--key");
  const valid = requests.find((request) => isSigned(scheme, key, request));
  const message = messageOf(scheme, valid ?? first);
  const age = Math.round(Date.now() / 1000 - Number(message.timestamp) / ticksPerSecond(scheme));
  const notes = [
    !unpack(scheme, headers).entries && `The request has no ${scheme.header} header.`,
    Number.isFinite(age) && `Its timestamp is ${Math.abs(age)} s ${age < 0 ? "ahead" : "old"} now.`,
    covers(scheme, "url") && `The URL is taken to be ${message.url}.`,
  ].filter((note) => typeof note === "string");
  const facts = { signed: signedBytes(scheme, message), notes };
  if (valid && digestMatches(scheme, message)) return { ...facts, valid: true, summary: "The signature is valid." };
  if (valid) return { ...facts, valid: false, summary: `The body does not match ${scheme.digestParameter}.` };
  const misreading = diagnose(provider, scheme, key, first);
  const mistaken = misreading && { ...scheme, ...misreading.change };
  const signedInstead = mistaken && signedBytes(mistaken, messageOf(mistaken, first));
  return { ...facts, valid: false, summary: "The signature is not valid.", misreading, signedInstead };
}

/** `explain` has no settings, so it looks for the scheme that fits, and says how to describe it. */
function describe(request: Received, secret: string | undefined): Explanation {
  const scheme =
    secret === undefined ? undefined : candidatesFor(request, secret).find((each) => isSigned(each, secret, request));
  if (!scheme) {
    const summary = secret
      ? "No common HMAC scheme gives this request's signature with that secret."
      : "Give the secret with --key.";
    return { valid: false, undecided: true, summary };
  }
  const notes = [`The settings for this scheme: ${JSON.stringify(settingsOf(scheme))}`];
  return {
    valid: true,
    summary: "The signature is valid.",
    signed: signedBytes(scheme, messageOf(scheme, request)),
    notes,
  };
}

function candidatesFor(request: Received, secret: string): Scheme[] {
  const lines = Object.entries(request.headers).map(([name, value = ""]) => ({ name, value }));
  const stamps = lines.flatMap(({ name, value }): Partial<Scheme>[] => {
    const [, timestampPrefix, digits = "", separator] = /^(\w+=)?(\d{10}|\d{13})(?:([,;])|$)/.exec(value) ?? [];
    const unit = digits.length === 13 ? ({ timestampUnit: "milliseconds" } as const) : {};
    if (!digits) return [];
    return [
      timestampPrefix ? { ...unit, header: name, timestampPrefix, separator } : { ...unit, timestampHeader: name },
    ];
  });
  const ids = lines.filter(({ name }) => /(id|delivery)$/.test(name));
  const layouts = stamps.flatMap((stamp) =>
    [".", ":", ""].flatMap((joint) => [
      { ...stamp, signed: `{timestamp}${joint}{body}` },
      ...ids.map(({ name }) => ({ ...stamp, idHeader: name, signed: `{id}${joint}{timestamp}${joint}{body}` })),
    ]),
  );
  const plain = [{}, ...layouts].flatMap((layout) =>
    ["sha256", "sha1", "sha512"].flatMap((hash) =>
      ["hex", "base64"].map((encoding) => describedScheme({ ...layout, hash, encoding })),
    ),
  );
  return plain.flatMap((scheme) => {
    const signature = entryFor(scheme, secret, signedBytes(scheme, messageOf(scheme, request)));
    return lines.flatMap(({ name: header }) => {
      const entry = unpack({ ...scheme, header }, request.headers).entries?.find((each) => each.endsWith(signature));
      return entry ? [{ ...scheme, header, prefix: entry.slice(0, -signature.length) || undefined }] : [];
    });
  });
}
