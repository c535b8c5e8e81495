// The values of message components: sections 2.1, 2.2 and 2.4.
import {
  type Dictionary,
  type InnerList,
  type Item,
  isInnerList,
  ParseError,
  parseDictionary,
  parseItem,
  parseList,
  serializeDictionary,
  serializeInnerList,
  serializeItem,
  serializeList,
} from "structured-headers";
import { attempt, fieldOf, hostOf, Invalid, invalid, linesOf, type Message, splitTarget } from "./message.ts";

export type Component = Item;

export const DEFAULT_PORTS: Record<string, string> = { http: ":80", https: ":443" };

export function parsed<Value>(parse: (text: string) => Value, text: string, requirement: string, what: string): Value {
  try {
    return parse(text);
  } catch (error) {
    if (!(error instanceof ParseError)) throw error;
    return invalid(requirement, `${what} is not a valid Structured Field`);
  }
}

export function dictionaryOf(text: string, what: string, requirement = "H-FLD-2"): Dictionary {
  return parsed(parseDictionary, text, requirement, what);
}

/** Reads an identifier whose name may lack its quotes: `@method`, `example;key="a"`. */
export function componentOf(text: string): Component {
  return parsed(parseItem, text.replace(/^[^";]+/, '"$&"'), "H-FLD-2", text);
}

/** The form that `componentOf` reads. */
export function textOf(component: Component): string {
  return serializeItem(component).replace(/^"([^"]*)"/, "$1");
}

/** The form serialiser's escapes, but with a space as %20, as the RFC's example has it. */
export function formEncoded(text: string): string {
  return new URLSearchParams({ "": text }).toString().slice(1).replaceAll("+", "%20");
}

/** The decoded values of the query parameters that have this encoded name. */
export function queryValues(message: Message, name: unknown): string[] {
  const all = [...new URLSearchParams(splitTarget(message).query)];
  return all.filter(([other]) => formEncoded(other) === name).map(([, value]) => value);
}

function authorityOf(message: Message): string {
  const host = hostOf(message).toLowerCase();
  const port = DEFAULT_PORTS[message.scheme ?? ""];
  return port && host.endsWith(port) ? host.slice(0, -port.length) : host;
}

const OF_A_REQUEST: Record<string, (message: Message, component: Component) => string | undefined> = {
  "@method": ({ method }) => method,
  "@target-uri": (message) => `${message.scheme}://${hostOf(message)}${message.target}`,
  "@authority": authorityOf,
  "@scheme": ({ scheme }) => scheme?.toLowerCase(),
  "@request-target": ({ target }) => target,
  "@path": (message) => splitTarget(message).path,
  "@query": (message) => splitTarget(message).query || "?",
  "@query-param"(message, [, parameters]) {
    const name = parameters.get("name");
    const [value, ...others] = queryValues(message, name);
    if (others.length > 0) invalid("H-BASE-6", `the query has ${name} more than once`);
    return formEncoded(value ?? invalid("H-BASE-5", `the query has no parameter ${name}`));
  },
};

function derivedValue(name: string, component: Component, message: Message): string {
  const value =
    message.status === undefined
      ? OF_A_REQUEST[name]?.(message, component)
      : name === "@status" && String(message.status);
  return typeof value === "string" ? value : invalid("H-BASE-3", `this message has no derived component ${name}`);
}

export function serializeMember(member: Item | InnerList): string {
  return isInnerList(member) ? serializeInnerList(member) : serializeItem(member);
}

/** A field's type is not on the wire. Text that is both a List and a Dictionary differs only if it repeats a key. */
function strictly(value: string, name: string): string {
  const dictionary = attempt(() => dictionaryOf(value, name));
  if (!(dictionary instanceof Invalid)) return serializeDictionary(dictionary);
  return serializeList(parsed(parseList, value, "H-BASE-4", name));
}

function fieldValue(name: string, [, parameters]: Component, message: Message): string {
  if (name !== name.toLowerCase()) invalid("H-BASE-7", `the field name ${name} is not in lower case`);
  if (parameters.has("tr")) invalid("H-BASE-5", `the message has no trailer ${name}`);
  const value = fieldOf(message, name) ?? invalid("H-BASE-2", `the covered field ${name} is absent`);
  if (parameters.has("bs")) {
    if (parameters.has("sf") || parameters.has("key")) invalid("H-BASE-4", "bs cannot go with sf or key");
    return serializeList(linesOf(message, name).map((line) => [Buffer.from(line, "latin1"), new Map()]));
  }
  const key = parameters.get("key");
  if (key === undefined) return parameters.has("sf") ? strictly(value, name) : value;
  const member = dictionaryOf(value, name, "H-BASE-5").get(String(key));
  return serializeMember(member ?? invalid("H-BASE-5", `${name} has no member ${key}`));
}

export function componentValue(component: Component, message: Message): string {
  const [name, parameters] = component;
  if (typeof name !== "string") return invalid("H-FLD-2", "a component's name is not a String");
  const isDerived = name.startsWith("@");
  const known = ["req", ...(isDerived ? (name === "@query-param" ? ["name"] : []) : ["sf", "key", "bs", "tr"])];
  const unknown = [...parameters.keys()].find((parameter) => !known.includes(parameter));
  if (unknown) invalid("H-BASE-4", `${name} takes no parameter ${unknown}`);
  const source = parameters.has("req")
    ? (message.request ?? invalid("H-BASE-4", "req is only for a response"))
    : message;
  return (isDerived ? derivedValue : fieldValue)(name, component, source);
}
