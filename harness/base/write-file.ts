import { existsSync, lstatSync, mkdirSync, realpathSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { messageOf, UsageError } from "./usage-error.ts";

/** The mode of a file that holds a key. */
export const OWNER_ONLY = 0o600;

/** A reader sees the old file or the new one, never a part. */
export function writeAtomically(path: string, content: Buffer | string, mode?: number): void {
  const draft = `${path}.${process.pid}.tmp`;
  try {
    const existing = statSync(path, { throwIfNoEntry: false });
    // Renaming onto a device such as /dev/stdout would replace it, and likewise a link to a shared baseline.
    if (existing?.isFile() === false) return void writeFileSync(path, content);
    if (existing && lstatSync(path).isSymbolicLink()) return void writeAtomically(realpathSync(path), content, mode);
    makeDirectory(dirname(path));
    writeFileSync(draft, content, { mode });
    renameSync(draft, path);
  } catch (error) {
    if (existsSync(draft)) rmSync(draft);
    throw new UsageError(`cannot write ${path}: ${messageOf(error)}`);
  }
}

/** Finds out now, and not after a long run, that these files cannot be written. */
export function assertWritable(directory: string, names: readonly string[]): void {
  const probe = join(directory, `.sigconform-${process.pid}.tmp`);
  try {
    makeDirectory(directory);
    writeFileSync(probe, "");
    rmSync(probe);
  } catch (error) {
    throw new UsageError(`cannot write to ${directory}: ${messageOf(error)}`);
  }
  const inTheWay = names.find((name) => statSync(join(directory, name), { throwIfNoEntry: false })?.isDirectory());
  if (inTheWay) throw new UsageError(`cannot write ${join(directory, inTheWay)}: it is a folder`);
}

/** Node's recursive mkdir never returns under /proc, where a missing folder cannot be made. */
function makeDirectory(directory: string): void {
  if (statSync(directory, { throwIfNoEntry: false })) return;
  makeDirectory(dirname(directory));
  mkdirSync(directory);
}
