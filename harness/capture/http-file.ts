// What editors' .http files add to HTTP: variables, included files and scripts.
import { cannotFollow, readNamedFile } from "./reading.ts";

const DEFINITION = /^@([\w.-]+)[ \t]*=[ \t]*(.*?)[ \t]*\r?$/gm;
const MAX_NESTING = 8;

export class HttpFile {
  readonly #variables: Map<string, string>;
  readonly #directories: readonly string[];

  constructor(bytes: string, directories: readonly string[]) {
    this.#variables = new Map([...bytes.matchAll(DEFINITION)].map(([, name = "", value = ""]) => [name, value]));
    this.#directories = directories;
  }

  filledIn(text: string, depth = 0): string {
    return text.replace(/\{\{\s*([$\w.-][^{}"\n]*?)\s*\}\}/g, (whole, name: string) => {
      const value = this.#variables.get(name);
      if (value === undefined || depth > MAX_NESTING)
        cannotFollow(`${whole}, which the file does not set`, "write its value there");
      return this.filledIn(value, depth + 1);
    });
  }

  /** The body that an editor sends for this text. */
  bodyOf(text: string): string {
    const withoutHandlers = text.replace(/(^|(\r?\n)+)(> \{%.*|(>>?!?|<>) \S+\s*)$/s, "");
    return this.filledIn(withoutHandlers).replace(
      /^<(@?)(\w*) +(\S.*?) *(?=\r?$)/gm,
      (whole, fills: string, encoding: string, name: string) => {
        if (encoding) return fills ? cannotFollow(whole, "leave the encoding out") : whole;
        const content = readNamedFile(name, this.#directories);
        return fills ? this.filledIn(content) : content;
      },
    );
  }
}
