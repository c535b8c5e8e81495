// Follows a script as bash would, as far as its curl commands depend on it. Nothing is run, and no file is written.
import { resolve } from "node:path";
import { type Command, type ParsedScript, parse, type Redirection, type Statement } from "unbash";
import { UsageError } from "../../base/usage-error.ts";
import { cannotFollow, readNamedFile } from "../reading.ts";
import { echo, printf } from "./builtins.ts";
import { fieldsOf, quotedText, type Surroundings, textOf } from "./words.ts";

/** Text that is worked out only if a request needs it, and throws if it cannot be. */
type Lazy = () => string;

export interface Invocation {
  /** Throws where they cannot be worked out, so that no such command goes unnoticed. */
  args(): string[];
  /** `-` is standard input. */
  read(name: string): string;
}

const CURL = /^(.*[\\/])?curl(\.exe)?$/;
const NO_INPUT: Lazy = () =>
  cannotFollow("a curl command that reads standard input", "save the body, and name it as @FILE");
/** These may change any variable or the meaning of any later command. */
const OPAQUE = /^(eval|source|\.|alias|shopt|pushd|popd|exec)$/;

export function invocationsIn(source: string, directories: readonly string[]): Invocation[] {
  const shell = new Shell(source, directories);
  shell.follow(parse(source));
  return shell.invocations;
}

class Shell implements Surroundings {
  readonly invocations: Invocation[] = [];
  readonly #source: string;
  #directories: readonly string[];
  #variables = new Map<string, Lazy>();
  /** What the script itself has put into files, by their whole paths. */
  #files = new Map<string, Lazy>();
  #hasExited = false;

  constructor(source: string, directories: readonly string[]) {
    this.#source = source;
    this.#directories = directories;
  }

  variable(name: string): string {
    return (
      this.#variables.get(name)?.() ?? cannotFollow(`$${name}, which the file does not set`, "write its value there")
    );
  }

  outputOf(script: ParsedScript): string {
    return this.#inSubshell(() => this.follow(script))
      .map((output) => output())
      .join("");
  }

  /** Gives each command's output. */
  follow({ commands, errors = [] }: ParsedScript): Lazy[] {
    if (errors[0]) throw new UsageError(`the script does not parse: ${errors[0].message}`);
    return commands.flatMap(({ command }) => (this.#hasExited ? [] : this.#run(command, NO_INPUT)));
  }

  #inSubshell<Value>(step: () => Value): Value {
    const [variables, directories] = [new Map(this.#variables), this.#directories];
    try {
      return step();
    } finally {
      [this.#variables, this.#directories, this.#hasExited] = [variables, directories, false];
    }
  }

  #run(node: Statement["command"], input: Lazy): Lazy {
    if (node.type === "Command") return this.#command(node, input);
    if (node.type === "Pipeline")
      return node.commands.reduce((piped, command) => this.#inSubshell(() => this.#run(command, piped)), input);
    if (node.type !== "AndOr") return this.#passOver(node, `a construct of the kind "${node.type.toLowerCase()}"`);
    const certain = node.operators.includes("||") ? node.operators.indexOf("||") + 1 : node.commands.length;
    const outputs = node.commands.map((command, at) =>
      at < certain ? this.#run(command, input) : this.#passOver(command, "a command after ||"),
    );
    return () => outputs.map((output) => output()).join("");
  }

  /** What we cannot follow must hold no request, and whatever it mentions is unknown from then on. */
  #passOver(node: { pos: number; end: number }, what: string): Lazy {
    const text = this.#source.slice(node.pos, node.end);
    if (/\bcurl(\.exe)?[ \t]+[^\s>|&;]/.test(text)) {
      const refuse = () => cannotFollow(`curl within ${what}`, "give the curl command by itself");
      this.invocations.push({ args: refuse, read: refuse });
    }
    if (/\bcd\s/.test(text)) cannotFollow(`cd within ${what}`, "leave it out");
    const unknown: Lazy = () => cannotFollow(what);
    for (const word of text.match(/(?<![$\w{])[\w./-]+/g) ?? []) {
      if (this.#variables.has(word)) this.#variables.set(word, unknown);
      this.#files.set(this.#pathOf(word), () =>
        cannotFollow(`${what}, which may change ${word}`, "run that first, and leave it out"),
      );
    }
    return unknown;
  }

  #command(command: Command, piped: Lazy): Lazy {
    const { name: word, prefix, args: given, redirects } = command;
    if (!word) this.#assign(prefix);
    const input = redirects.reduce((earlier, redirect) => this.#inputFrom(redirect) ?? earlier, piped);
    const [name = "", ...leading] = word ? fieldsOf(word, this) : [];
    const args = () => [...leading, ...given.flatMap((each) => (each.type === "Word" ? fieldsOf(each, this) : []))];
    const output = this.#output(command, name, args, input);
    const target = redirects.findLast(
      ({ operator, descriptor }) =>
        /^&?>[>|]?$/.test(operator) && (descriptor?.type !== "FileDescriptor" || descriptor.value === 1),
    );
    if (target?.type !== "Redirect" || !target.target) return output;
    const file = textOf(target.target, this);
    const appends = target.operator.endsWith(">>");
    this.#files.set(
      this.#pathOf(file),
      settled(() => (appends ? this.#read(file) : "") + output()),
    );
    return () => "";
  }

  #output(command: Command, name: string, args: () => string[], input: Lazy): Lazy {
    const read = (file: string) => (file === "-" ? input() : this.#read(file));
    if (CURL.test(name)) {
      const [files, directories] = [new Map(this.#files), this.#directories];
      this.invocations.push({
        args: settled(args),
        read: (file) => (file === "-" ? input() : readAsOf(file, files, directories)),
      });
      return () => cannotFollow("the answer to an earlier curl command");
    }
    if (OPAQUE.test(name)) cannotFollow(`the command ${name}`, "leave it out");
    if (name === "") return command.prefix.some(({ type }) => type === "Assignment") ? () => "" : input;
    if (/^(export|readonly|local|declare)$/.test(name)) this.#assign(command.args);
    else if (name === "exit") this.#hasExited = true;
    else if (name === "cd")
      this.#directories = this.#directories.map((directory) => resolve(directory, args()[0] ?? "."));
    else if (name === "echo") return settled(() => this.#echo(args()));
    else if (name === "printf" && command.args[0]?.text !== "-v") return settled(() => printf(args()));
    else if (name === "cat")
      return settled(() =>
        [args()]
          .flatMap((files) => (files.length > 0 ? files : "-"))
          .map((file) => (/^-./.test(file) ? cannotFollow(`cat ${file}`) : read(file)))
          .join(""),
      );
    else return this.#passOver(command, `the command ${name}`);
    return () => "";
  }

  #echo(args: string[]): string {
    const differs =
      /^#!.*\b(sh|dash|zsh)\b/.test(this.#source) &&
      args.some((word) => word.includes("\\") || /^-[neE]*[eE]/.test(word));
    return differs ? cannotFollow("echo with a backslash or -e, on which shells differ", "use printf") : echo(args);
  }

  #assign(items: Command["prefix"] | Command["args"]): void {
    for (const item of items) {
      if (item.type !== "Assignment") continue;
      const { name, value, index, text } = item;
      if (name === "IFS") cannotFollow("a change of IFS", "leave it out");
      const earlier = () => (text.startsWith(`${name}+=`) ? this.variable(name) : "");
      this.#variables.set(
        name,
        settled(() =>
          value.type === "Word" && !index ? earlier() + textOf(value, this) : cannotFollow(`the array ${name}`),
        ),
      );
    }
  }

  #inputFrom(redirect: Redirection): Lazy | undefined {
    if (redirect.descriptor && (redirect.descriptor.type !== "FileDescriptor" || redirect.descriptor.value !== 0))
      return undefined;
    if (redirect.type === "HereDoc") {
      const { body, delimiter, operator } = redirect;
      if (operator === "<<-" && /^\t/m.test(body.text)) return () => cannotFollow("<<-, which drops tabs", "use <<");
      if (delimiter?.quoted) return () => body.text;
      return settled(() =>
        body.parts
          ? quotedText(body.parts, this)
          : body.text.replace(/\\([$`\\\n])/g, (_, kept) => (kept === "\n" ? "" : kept)),
      );
    }
    const { operator, target } = redirect;
    if (!target || !operator.startsWith("<")) return undefined;
    if (operator === "<<<") return settled(() => `${textOf(target, this)}\n`);
    return settled(() =>
      operator === "<" ? this.#read(textOf(target, this)) : cannotFollow(`the redirection ${operator}`),
    );
  }

  #read(name: string): string {
    return readAsOf(name, this.#files, this.#directories);
  }

  #pathOf(name: string): string {
    return resolve(this.#directories[0] ?? "", name);
  }
}

function readAsOf(name: string, written: ReadonlyMap<string, Lazy>, directories: readonly string[]): string {
  return written.get(resolve(directories[0] ?? "", name))?.() ?? readNamedFile(name, directories);
}

/** Works the text out now, as the shell would, but keeps a refusal for whoever needs the text. */
function settled<Value>(make: () => Value): () => Value {
  try {
    const value = make();
    return () => value;
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    return () => {
      throw error;
    };
  }
}
