import { dirname, resolve } from "node:path";
import {
  type Alias,
  type Document,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  LineCounter,
  type Node,
  parseDocument,
  type Scalar,
  visit,
} from "yaml";
import { UsageError } from "../base/usage-error.ts";
import type { JsonSchema } from "../model/suite.ts";
import { type Path, schemaAt, typesOf } from "./schema-walk.ts";
import { readText } from "./text-file.ts";
import { located, type Origin } from "./validate.ts";
import { expandVariables } from "./variables.ts";

/** Common causes behind the parser's own messages, by what the line holds. */
const HINTS: [RegExp, string][] = [
  [/\$\{/, "inside { } or [ ], put a variable in quotes"],
  [/\u00a0/, "the line has a no-break space, as text copied from a web page may"],
  [/^\s*\/\//, "a comment begins with #"],
  [/^```/, "remove the Markdown fence"],
];

/** Far more than any file that people write, and few enough to read in a moment. */
const MAX_EXPANDED_NODES = 2_000_000;

/** A user's YAML or JSON file. Values are read by the schema's types, so `0123` or `2.0` never become other values. */
export class YamlFile implements Origin {
  readonly path: string;
  readonly directory: string;
  readonly #document: Document;
  readonly #lines = new LineCounter();
  readonly #expandsVariables: boolean;
  readonly #aliased = new Map<Alias, Node>();

  constructor(path: string, options: { variables: boolean }) {
    this.path = path;
    this.directory = dirname(resolve(path));
    this.#expandsVariables = options.variables;
    const text = readText(path);
    this.#document = parseDocument(text, { lineCounter: this.#lines, prettyErrors: false, logLevel: "error" });
    const [error] = this.#document.errors;
    if (error) {
      const { line } = this.#lines.linePos(error.pos[0]);
      const culprit = text.split("\n")[line - 1] ?? "";
      const hint = HINTS.filter(([sign]) => sign.test(culprit))
        .map(([, advice]) => ` (${advice})`)
        .join("");
      throw new UsageError(
        `${path}:${line}: ${error.message.split("\n")[0]?.replace(/(: | character |sequence )\S.*$/, "")}${hint}`,
      );
    }
    this.#resolveAliases();
    if (this.#expandedSize(this.#document.contents, new Map()) > MAX_EXPANDED_NODES)
      throw new UsageError(
        `${path}: its aliases refer to themselves, or expand to more than ${MAX_EXPANDED_NODES} values`,
      );
  }

  #resolveAliases(): void {
    const anchors = new Map<string, Node>();
    visit(this.#document, {
      Node: (_, node) => {
        if (!isAlias(node)) return void (node.anchor && anchors.set(node.anchor, node));
        const anchored = anchors.get(node.source);
        if (anchored) return void this.#aliased.set(node, anchored);
        // The name is left out, as it may be a password that begins with a star.
        const { line } = this.#lines.linePos(node.range?.[0] ?? 0);
        throw new UsageError(
          `${this.path}:${line}: this alias has no anchor; put a value that begins with * in quotes`,
        );
      },
    });
  }

  #expandedSize(reference: unknown, known: Map<unknown, number>): number {
    const node = this.#resolve(reference);
    if (!isMap(node) && !isSeq(node)) return 1;
    const size = known.get(node);
    if (size !== undefined) return size;
    known.set(node, Number.POSITIVE_INFINITY);
    const children = isMap(node) ? node.items.flatMap(({ key, value }) => [key, value]) : node.items;
    const total = children.reduce<number>((sum, child) => sum + this.#expandedSize(child, known), 1);
    known.set(node, total);
    return total;
  }

  locate(path: Path): string {
    for (let length = path.length; length > 0; length--) {
      const parent = this.#nodeAt(path.slice(0, length - 1));
      const step = path[length - 1];
      const pair = isMap(parent) ? parent.items.find(({ key }) => keyText(key) === step) : undefined;
      const node = pair?.key ?? this.#nodeAt(path.slice(0, length));
      if (isNode(node) && node.range) return `${this.path}:${this.#lines.linePos(node.range[0]).line}: `;
    }
    return `${this.path}:1: `;
  }

  /** The value at a path, typed as `schema` says. The members that `leaveOut` picks are not read. */
  read(base: Path, schema: JsonSchema, leaveOut = (_path: Path) => false): unknown {
    const convert = (reference: unknown, path: Path): unknown => {
      const node = this.#resolve(reference);
      if (isSeq(node)) return node.items.map((item, index) => convert(item, [...path, index]));
      if (isScalar(node)) return this.#scalar(node, typesOf(schemaAt(schema, path)), [...base, ...path]);
      if (!isMap(node)) return undefined;
      const members = this.#members(node).filter(([key]) => !leaveOut([...path, key]));
      const values = members.map(([key, value]) => [key, convert(value, [...path, key])]);
      return Object.fromEntries(values.filter(([, value]) => value !== undefined));
    };
    return convert(this.#nodeAt(base), []);
  }

  #members(reference: unknown): [string, unknown][] {
    const node = this.#resolve(reference);
    // Of several merged maps the first wins, and the map's own members win over all.
    if (isSeq(node)) return node.items.toReversed().flatMap((item) => this.#members(item));
    if (!isMap(node)) return [];
    const pairs = node.items.map(({ key, value }): [string, unknown] => [keyText(key), value]);
    const merged = pairs.filter(([key]) => key === "<<").flatMap(([, value]) => this.#members(value));
    return [...new Map([...merged, ...pairs.filter(([key]) => key !== "<<")])];
  }

  #resolve(node: unknown): unknown {
    return isAlias(node) ? this.#aliased.get(node) : node;
  }

  #nodeAt(path: Path): unknown {
    return path.reduce<unknown>((parent, step) => {
      const child = isSeq(parent)
        ? parent.items[Number(step)]
        : this.#members(parent).findLast(([key]) => key === step)?.[1];
      return this.#resolve(child);
    }, this.#document.contents);
  }

  #scalar(node: Scalar, types: string[], path: Path): unknown {
    // A key with nothing after it is a setting left out.
    if (node.value === null) return types.length > 0 && !types.includes("null") ? undefined : null;
    const text = typeof node.value === "string" ? this.#expand(node.value, path) : String(node.source);
    // So is one whose variable has an empty default.
    if (text === "" && node.value !== "") return undefined;
    const isFaithful = typeof node.value !== "string" && String(node.value) === text;
    if (types.length === 0) return isFaithful || typeof node.value === "boolean" ? node.value : text;
    const wants = (...names: string[]) => names.some((name) => types.includes(name));
    if (wants("string"))
      return isFaithful && wants(typeof node.value, ...(Number.isInteger(node.value) ? ["integer"] : []))
        ? node.value
        : text;
    if (wants("boolean") && /^(true|false)$/i.test(text)) return text.toLowerCase() === "true";
    return wants("number", "integer") && /^-?\d+(\.\d+)?(e[+-]?\d+)?$/i.test(text) ? Number(text) : text;
  }

  #expand(text: string, path: Path): string {
    return this.#expandsVariables ? located(this, path, () => expandVariables(text)) : text;
  }
}

function keyText(key: unknown): string {
  return isScalar(key) ? String(typeof key.value === "string" ? key.value : key.source) : String(key);
}
