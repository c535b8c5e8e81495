import { AsyncLocalStorage } from "node:async_hooks";
import { hostname } from "node:os";
import { unknownWord } from "../base/usage-error.ts";
import type { Departure, Host, Incoming, Reference, Refusal } from "../model/reference.ts";
import type { JsonSchema } from "../model/suite.ts";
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
  const { host = "127.0.0.1", mapping, origin = FROM_CODE, onRefusal, onError = () => {} } = options;
  const departures = chooseDepartures(reference, options);
  const { rules, around } = rulesFor(reference, options);
  const given = Object.assign({}, options.config, ...departures.map((departure) => departure.config));
  const config = validated(given, configSchemaOf(reference), origin);

  const bindsEverywhere = host === "0.0.0.0" || host === "::";
  const publicHost = mapping?.host ?? (bindsEverywhere ? "127.0.0.1" : host);
  const listeners: Listening[] = [];
  const extraUrls: Record<string, string> = {};
  const close = async () => void (await Promise.all(listeners.map((listener) => listener.close())));
  const services: Host<unknown, unknown> = {
    rules,
    config,
    hostnames: [...new Set([publicHost, "localhost", "127.0.0.1", ...(bindsEverywhere ? [hostname()] : [])])],
    refused: (refusal) => onRefusal?.(refusal),
    async listen(handle, listenOptions = {}) {
      const { name = MAIN_LISTENER, tls } = listenOptions;
      const mapped = mapping?.ports[name];
      const port = mapped?.inside ?? (name === MAIN_LISTENER ? options.port : listenOptions.port);
      const listening = await listen((request) => around(request, () => handle(request)), {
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

/** The rules to serve with, and what must surround the handling of each request for them to apply. */
function rulesFor(reference: Reference, options: ServeOptions) {
  const withDepartures = (chosen: ServeOptions) => {
    let all = reference.rules as object;
    for (const { rules } of chooseDepartures(reference, chosen)) all = { ...all, ...rules?.(all) };
    return all;
  };
  const faulty = withDepartures(options);
  if (options.operation === undefined)
    return { rules: faulty, around: <Value>(_: Incoming, handle: () => Value) => handle() };
  const current = new AsyncLocalStorage<boolean>();
  const sound = withDepartures({ variant: options.variant });
  return {
    rules: new Proxy(sound, { get: (_, name) => Reflect.get(current.getStore() ? faulty : sound, name) }),
    around: <Value>(request: Incoming, handle: () => Value) =>
      current.run(reference.operationOf?.(request) === options.operation, handle),
  };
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
