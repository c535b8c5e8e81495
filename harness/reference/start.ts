import { AsyncLocalStorage } from "node:async_hooks";
import { hostname } from "node:os";
import { unknownWord } from "../base/usage-error.ts";
import type { Departure, Handled, Host, Reference, Refusal } from "../model/reference.ts";
import type { ExplainKeys, JsonSchema } from "../model/suite.ts";
import type { TargetSettings } from "../model/target.ts";
import { FROM_CODE, NO_SETTINGS, type Origin, validated } from "../settings/validate.ts";
import { type Listening, listen } from "./listen.ts";

export interface ServeOptions {
  /** Default: loopback. */
  host?: string;
  /** Default: a free one. */
  port?: number;
  fault?: string;
  /** Plants the fault on this operation alone. */
  operation?: string;
  variant?: string;
  /** What `serve --config` would read. */
  config?: Record<string, unknown>;
  onRefusal?(refusal: Refusal): void;
  /** Called for each request that was answered, refused or not. */
  onHandled?(handled: Handled): void;
  /** Called with what a handler threw. The client gets a 500. */
  onError?(error: unknown): void;
}

/** Behind a container's port mapping: where each listener binds, and where clients find it. */
export interface Mapping {
  host: string;
  ports: Record<string, { inside: number; outside: number }>;
}

export interface RunningServer {
  url: string;
  /** Everything that a run needs in order to test this server in full. */
  target: TargetSettings & { url: string };
  /** The URLs of its other listeners, by name. Only for a server in this process. */
  extraUrls?: Record<string, string>;
  close(): Promise<void>;
}

export const MAIN_LISTENER = "main";

export function configSchemaOf(reference: Reference): JsonSchema {
  return reference.config ?? NO_SETTINGS;
}

export async function startReference(
  reference: Reference,
  options: ServeOptions & { origin?: Origin; mapping?: Mapping } = {},
): Promise<RunningServer> {
  const { host = "127.0.0.1", mapping, origin = FROM_CODE, onError = () => {} } = options;
  const departures = chooseDepartures(reference, options);
  const given = Object.assign({}, options.config, ...departures.map((departure) => departure.config));
  const config = validated(given, configSchemaOf(reference), origin);

  const bindsEverywhere = host === "0.0.0.0" || host === "::";
  const publicHost = mapping?.host ?? (bindsEverywhere ? "127.0.0.1" : host);
  const listeners: Listening[] = [];
  const extraUrls: Record<string, string> = {};
  const current = new AsyncLocalStorage<Handling>();
  const close = async () => {
    await Promise.all(listeners.map((listener) => listener.close()));
    current.disable();
  };
  const services: Host<unknown, unknown> = {
    ...perRequest(reference, options, current),
    config,
    hostnames: [...new Set([publicHost, "localhost", "127.0.0.1", ...(bindsEverywhere ? [hostname()] : [])])],
    async listen(handle, listenOptions = {}) {
      const { name = MAIN_LISTENER, tls } = listenOptions;
      const mapped = mapping?.ports[name];
      const port = mapped?.inside ?? (name === MAIN_LISTENER ? options.port : listenOptions.port);
      const listening = await listen((request) => services.handle(request, () => handle(request)), {
        ...listenOptions,
        host,
        port,
        onError,
      });
      listeners.push(listening);
      const publicPort = mapped?.outside ?? listening.port;
      const authority = `${publicHost.includes(":") ? `[${publicHost}]` : publicHost}:${publicPort}`;
      const url = `${tls ? "https" : "http"}://${authority}`;
      if (name !== MAIN_LISTENER) extraUrls[name] = url;
      return { url, port: publicPort, server: listening.server };
    },
  };
  try {
    const target = await reference.start(services);
    return { url: target.url, target, extraUrls, close };
  } catch (error) {
    await close();
    throw error;
  }
}

/** What is known about the request being handled. */
interface Handling {
  isFaulty: boolean;
  refusal?: Refusal;
  keys: (() => ExplainKeys)[];
}

/** The rules, and the services that depend on which request is being handled. */
function perRequest(
  reference: Reference,
  options: ServeOptions,
  current: AsyncLocalStorage<Handling>,
): Pick<Host<unknown, unknown>, "rules" | "refused" | "handle" | "explainWith"> {
  const { operation, variant, onRefusal, onHandled } = options;
  const [faulty, sound] = [rulesWith(reference, options), operation ? rulesWith(reference, { variant }) : undefined];
  const commonKeys: Handling["keys"] = [];
  return {
    rules: sound
      ? new Proxy(sound, { get: (_, name) => Reflect.get(current.getStore()?.isFaulty ? faulty : sound, name) })
      : faulty,
    refused(refusal) {
      Object.assign(current.getStore() ?? {}, { refusal });
      onRefusal?.(refusal);
    },
    explainWith: (keys) => void (onHandled && (current.getStore()?.keys ?? commonKeys).push(keys)),
    async handle(request, answer) {
      // Tracking the request slows every promise in the process down.
      if (!operation && !onHandled) return answer();
      const handling: Handling = { isFaulty: reference.operationOf?.(request) === operation, keys: [] };
      const response = await current.run(handling, answer);
      const keys = [...commonKeys, ...handling.keys].map((give) => give());
      onHandled?.({ request, response, refusal: handling.refusal, keys: Object.assign({}, ...keys) });
      return response;
    },
  };
}

function rulesWith(reference: Reference, chosen: ServeOptions): object {
  let all = reference.rules as object;
  for (const { rules } of chooseDepartures(reference, chosen)) all = { ...all, ...rules?.(all) };
  return all;
}

/** The variant comes first, so that a fault builds on its rules. */
export function chooseDepartures(
  reference: Reference,
  { variant, fault }: ServeOptions,
): Departure<unknown, unknown>[] {
  const choose = (kind: string, id: string | undefined, known: readonly Departure<unknown, unknown>[]) => {
    if (id === undefined) return [];
    const departure = known.find((candidate) => candidate.id === id);
    if (!departure)
      throw unknownWord(
        kind,
        id,
        known.map((candidate) => candidate.id),
      );
    return [departure];
  };
  return [...choose("variant", variant, reference.variants ?? []), ...choose("fault", fault, reference.faults)];
}
