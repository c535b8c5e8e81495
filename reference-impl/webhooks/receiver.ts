import { createPublicKey } from "node:crypto";
import { dig, type Host, type Incoming, type Outgoing, parseJson } from "../../harness/index.ts";
import { describedScheme, SCHEME_SETTINGS, settingsOf } from "../../wire/webhooks/described.ts";
import { diagnose, messageOf, type Received } from "../../wire/webhooks/diagnose.ts";
import { newKey, publicText, settingText } from "../../wire/webhooks/keys.ts";
import { type Kind, type Provider, versionsOf } from "../../wire/webhooks/provider.ts";
import { covers, isHmac, type Scheme, ticksPerSecond, unpack } from "../../wire/webhooks/scheme.ts";
import { type Claim, type Config, MAX_BODY_BYTES, type Rules } from "./rules.ts";

export async function start(provider: Provider, { rules, config, listen, refused, explainWith }: Host<Rules, Config>) {
  const described = Object.keys(config).some((name) => name in SCHEME_SETTINGS) ? describedScheme(config) : undefined;
  const versions = versionsOf({ ...provider, scheme: described ?? provider.scheme }).map((version) => {
    const own = (isHmac(version.scheme) && config.secret) || newKey(version.scheme);
    return { ...version, own, key: typeof own === "string" ? own : createPublicKey(own) };
  });
  const main = versions[0] as (typeof versions)[number];
  const retiredSecret = isHmac(main.scheme) ? String(newKey(main.scheme)) : "";
  const chunksOf = new WeakMap<object, Buffer[]>();
  explainWith(() => ({ key: typeof main.own === "string" ? main.own : publicText(main.own) }));

  function handle(request: Incoming): Outgoing | Promise<Outgoing> {
    if (request.body.length > rules.maxBodyBytes) return { status: 413 };
    const intercepted = rules.intercept(request);
    if (intercepted) return intercepted;

    const body = rules.join(chunksOf.get(request.headers) ?? [request.body]);
    const received: Received = { headers: request.headers, body, ...urlsOf(request, config.publicUrl) };
    const claims = versions.map(({ scheme: specified, key }): Claim => {
      const scheme = rules.scheme(specified);
      return { scheme, key, retiredSecret, message: messageOf(scheme, received) };
    });
    const [claim] = claims as [Claim];
    const { scheme, message } = claim;
    const envelope = unpack(scheme, request.headers);
    const event = parseJson(body);
    const kind = kindOf(provider, message.isForm, event);
    const refuse = (requirement: string, reason: string) => {
      const misreading = () => diagnose(provider, main.scheme, main.key, received);
      refused({
        request: `${request.method} ${request.path}`,
        requirement,
        reason,
        ...(requirement === "W-SIG-4" && { misreading }),
      });
      return rules.refusal(claim, envelope);
    };

    if (rules.mustVerify(kind, envelope)) {
      if (!rules.hasHeaders(scheme, envelope)) return refuse("W-SIG-5", "a header of the signature is missing");
      if (covers(main.scheme, "timestamp") && !rules.isFresh(ageOf(scheme, envelope.timestamp)))
        return refuse("W-TIME-1", "the timestamp is outside the tolerance");
      const valid = rules
        .entries(envelope.entries ?? [])
        .map((entry) => claims.some((each) => rules.isValid(entry, each)));
      if (!rules.isEnough(valid)) return refuse("W-SIG-4", "no signature is valid");
      if (!rules.digestMatches(scheme, message)) return refuse("W-URL-2", "the body does not match its digest");
    }
    return rules.takes(kind) && (message.isForm || event !== undefined || body.length === 0)
      ? rules.answer(kind, event)
      : { status: 400 };
  }

  const { url, server } = await listen(handle, { maxBodyBytes: MAX_BODY_BYTES });
  // The host hands over a whole body, and how its pieces are joined is one of the rules.
  server.prependListener("request", (request) => {
    const chunks: Buffer[] = [];
    let size = 0;
    chunksOf.set(request.headers, chunks);
    request.on("data", (chunk: Buffer) => {
      size += chunk.length;
      if (size <= MAX_BODY_BYTES) chunks.push(chunk);
    });
  });
  const { publicUrl, refusedWhen } = config;
  const settings = {
    ...Object.fromEntries(versions.map(({ keySetting, scheme, own }) => [keySetting, settingText(scheme, own)])),
    ...(retiredSecret && { retiredSecret }),
    ...(publicUrl && { publicUrl }),
    ...(refusedWhen && { refusedWhen }),
    ...(provider.isDescribedInSettings && settingsOf(main.scheme)),
  };
  return { url, settings };
}

function urlsOf({ headers, path, query }: Incoming, publicUrl: string | undefined) {
  const search = query && `?${query}`;
  const localUrl = `http://${headers.host}${path}${search}`;
  return { localUrl, url: publicUrl ? publicUrl.replace(/\?.*/, "") + search : localUrl };
}

function ageOf(scheme: Scheme, timestamp = ""): number {
  const ticks = ticksPerSecond(scheme);
  return /^\d+$/.test(timestamp) ? Math.floor(Date.now() / 1000) - Number(timestamp) / ticks : Number.NaN;
}

function kindOf({ kinds }: Provider, isForm: boolean, event: unknown): Kind {
  const alike = kinds.filter(({ form }) => Boolean(form) === isForm);
  const named = alike.find(({ payload }) => dig(payload, "type") === dig(event, "type"));
  return named ?? alike.find(({ handshake }) => !handshake) ?? kinds[0];
}
