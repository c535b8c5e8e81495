// A mistake is a change to some steps of a dialect. These are the means of writing one.
import { unescape as percentDecoded } from "node:querystring";
import { type InnerList, serializeInnerList, serializeItem } from "structured-headers";
import type { Misreading } from "../../harness/index.ts";
import type { Component } from "./components.ts";
import type { Dialect } from "./dialect.ts";
import { linesOf, type Message } from "./message.ts";

export interface Mistake extends Misreading {
  breaks: string;
  change(dialect: Dialect): Partial<Dialect>;
}

export type Change = Mistake["change"];
type Wrong = (right: string, message: Message, component: Component) => string;

export function withMistake(dialect: Dialect, mistake?: Mistake): Dialect {
  return { ...dialect, ...mistake?.change(dialect) };
}

export const valueWhere =
  (applies: (component: Component) => boolean, wrong: Wrong): Change =>
  ({ value }) => ({
    value(component, message) {
      const right = value(component, message);
      return applies(component) ? wrong(right, message, component) : right;
    },
  });
export const derived = (name: string, wrong: Wrong) => valueWhere(([other]) => other === name, wrong);
export const field = (wrong: Wrong) =>
  valueWhere(([name, { size }]) => !String(name).startsWith("@") && size === 0, wrong);
export const flagged = (flag: string, wrong: Wrong) => valueWhere(([, parameters]) => parameters.has(flag), wrong);
export const lines = (message: Message, [name]: Component) => linesOf(message, String(name));
export const parametersAs =
  (arrange: (names: string[]) => string[]): Change =>
  () => ({
    parameters: ([components, all]) =>
      serializeInnerList([components, new Map(arrange([...all.keys()]).map((name) => [name, all.get(name) ?? true]))]),
  });
export const inOrder = (order: string[]) =>
  parametersAs((names) => names.sort((a, b) => order.indexOf(a) - order.indexOf(b)));
export const unquoted = ([components, all]: InnerList) =>
  `(${components.map(([name]) => name).join(" ")})${[...all].map(([name, value]) => `;${name}=${value}`).join("")}`;
export const sorted = (components: Component[]) =>
  components.toSorted((a, b) => (serializeItem(a) < serializeItem(b) ? -1 : 1));
export const bare = ([name]: Component): Component => [name, new Map()];
/** As `decodeURI` does, which leaves the escapes of reserved characters. */
export const partlyDecoded = (text: string) => percentDecoded(text.replace(/%(2[346BCF]|3[ABDF]|40)/gi, "%25$1"));
export const withoutQuery = (target: string) => target.replace(/\?.*/s, "");
