import { homedir } from "node:os";

/** A shell does this for an argument, but not in a file, a variable or after `--flag=`. */
export function expandHome(path: string): string {
  return path.replace(/^~(?=[\\/]|$)/, () => homedir());
}
