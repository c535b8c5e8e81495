// A recorded request names the files beside it that hold the keys to open it.
import { join } from "node:path";
import type { ExplainKeys } from "../model/suite.ts";
import { readText } from "../settings/text-file.ts";

export const KEY_FLAGS = [
  ["key", "key"],
  ["serviceKey", "service-key"],
] as const;

export function keyComment(flag: string, file: string): string {
  return `# sigconform --${flag} ${file}\r\n`;
}

export function keysNamedIn(file: Buffer, directory: string): ExplainKeys {
  const [comments = ""] = /^(#.*\r?\n)*/.exec(file.toString("latin1", 0, 4096)) ?? [];
  const entries = KEY_FLAGS.flatMap(([name, flag]) => {
    const [, sibling] = new RegExp(`^# sigconform --${flag} (\\w[\\w.-]*)\\s*$`, "m").exec(comments) ?? [];
    return sibling ? [[name, readText(join(directory, sibling))]] : [];
  });
  return Object.fromEntries(entries);
}
