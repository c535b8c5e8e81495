import { dirname, resolve } from "node:path";
import { type Document, isAlias, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, type Scalar } from "yaml";
import type { JsonSchema } from "../suite.ts";
import { UsageError } from "../usage-error.ts";
import { type Path, schemaAt, typesOf } from "./schema-walk.ts";
import { readText } from "./text-file.ts";
import type { Origin } from "./validate.ts";

/** Common causes behind the parser's own messages, by what the line holds. */
const HINTS: [RegExp, string][] = [
  [/\$\{/, "inside { } or [ ], put a variable in quotes"],
  [/\u00a0/, "the line has a no-break space, as text copied from a web page may"],
  [/^\s*\/\//, "a comment begins with #"],
  [/^```/, "remove the Markdown fence"],
];

/** A user's YAML or JSON file. Values are read by the schema's types, so `0123` or `2.0` never become other values. */
export class YamlFile implements Origin {
  readonly path: string;
  readonly directory: string;
  readonly #document: Document;
  readonly #lines = new LineCounter();
  readonly #expandsVariables: boolean;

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
      throw new UsageError(`${path}:${line}: ${error.message.split("\n")[0]}${hint}`);
    }
    // Throws on aliases that would expand without bound.
    try {
      JSON.stringify(this.#document.toJS());
    } catch (problem) {
      throw new UsageError(`${path}: ${String(problem).split("\n")[0]}`);
    }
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

  /** The value at a path, typed as `schema` says. Members named in `leaveOut` are not read, at any depth. */
  read(base: Path, schema: JsonSchema, leaveOut: readonly string[] = []): unknown {
    const convert = (reference: unknown, path: Path): unknown => {
      const node = this.#resolve(reference);
      if (isSeq(node)) return node.items.map((item, index) => convert(item, [...path, index]));
      if (isScalar(node)) return this.#scalar(node, typesOf(schemaAt(schema, path)), [...base, ...path]);
      if (!isMap(node)) return undefined;
      const members = this.#members(node).filter(([key]) => !leaveOut.includes(key));
      const values = members.map(([key, value]) => [key, convert(value, [...path, key])]);
      return Object.fromEntries(values.filter(([, value]) => value !== undefined));
    };
    return convert(this.#nodeAt(base), []);
  }

  #members(reference: unknown): [string, unknown][] {
    const node = this.#resolve(reference);
    if (isSeq(node)) return node.items.flatMap((item) => this.#members(item));
    if (!isMap(node)) return [];
    const pairs = node.items.map(({ key, value }): [string, unknown] => [keyText(key), value]);
    const merged = pairs.filter(([key]) => key === "<<").flatMap(([, value]) => this.#members(value));
    return [...merged, ...pairs.filter(([key]) => key !== "<<")];
  }

  #resolve(node: unknown): unknown {
    return isAlias(node) ? node.resolve(this.#document) : node;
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

  /** `$${` writes a literal `${`. */
  #expand(text: string, path: Path): string {
    if (!this.#expandsVariables) return text;
    return text.replace(/\$\$\{|\$\{(\w+)\}/g, (_, name?: string) => {
      if (name === undefined) return "${";
      const value = process.env[name];
      if (value) return value;
      const state = value === undefined ? "not set" : "empty";
      throw new UsageError(`${this.locate(path)}the environment variable ${name} is ${state}`);
    });
  }
}

function keyText(key: unknown): string {
  return isScalar(key) ? String(typeof key.value === "string" ? key.value : key.source) : String(key);
}
