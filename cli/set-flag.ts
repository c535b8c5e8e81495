// `--set name=value`: a protocol's settings without a settings file.
import { existsSync } from "node:fs";
import { dig, isObject, parseJson } from "../harness/base/json.ts";
import { UsageError } from "../harness/base/usage-error.ts";
import type { Suite } from "../harness/index.ts";
import { expandHome } from "../harness/settings/home.ts";
import { resolveMaterial } from "../harness/settings/material.ts";
import { isMarked, isSecret, mapStrings, type Path, schemaAt, typesOf } from "../harness/settings/schema-walk.ts";
import { settingsSchemaOf } from "../harness/settings/target.ts";
import { expandVariables } from "../harness/settings/variables.ts";
import { pairsOf } from "./run-flags.ts";

export interface Assignment {
  /** The name, split at its dots. */
  path: Path;
  text: string;
}

export function assignmentsIn(lines: readonly string[] | undefined): Assignment[] {
  return Object.entries(pairsOf(lines, "=", "--set")).map(([name, given]) => {
    // An unset shell variable leaves the value empty, and an empty secret would give misleading findings.
    if (given === "") throw new UsageError(`--set ${name} has no value; is a variable not set?`);
    return { path: pathOf(name), text: expandVariables(given) };
  });
}

export function isSettingOf(suite: Suite, { path }: Assignment): boolean {
  return dig(settingsSchemaOf(suite), "properties", path[0] ?? "") !== undefined;
}

/** Values take the type of their setting. Lists and maps are written in JSON, and paths start from the working folder. */
export function withAssignments(
  settings: object,
  suite: Suite,
  assignments: readonly Assignment[],
): Record<string, unknown> {
  const schema = settingsSchemaOf(suite);
  const withFiles = (value: unknown, base: Path) =>
    mapStrings(
      value,
      (text, path) => (isMarked(schema, path, "file") ? resolveMaterial(text, process.cwd()) : text),
      base,
    );
  return assignments.reduce<unknown>((all, { path, text }) => {
    const types = typesOf(schemaAt(schema, path));
    const parsed = parseJson(text);
    const isText =
      parsed === undefined || (types.includes("string") && !(typeof parsed === "object" && types.length > 1));
    // Where no type is declared, a number that would not be written back the same stays text.
    const value =
      isText || (types.length === 0 && typeof parsed === "number" && String(parsed) !== text) ? text : parsed;
    return assigned(all, path, withFiles(value, path));
  }, settings) as Record<string, unknown>;
}

/** A secret's file can be named. A list or a map is taken for secret as a whole. */
export function mayBeSecret(suite: Suite, name: string, text: string): boolean {
  const [schema, path] = [settingsSchemaOf(suite), pathOf(name)];
  if (isMarked(schema, path, "file") && existsSync(expandHome(text))) return false;
  return /^[[{]/.test(text) || isSecret(schema, path);
}

function pathOf(name: string): Path {
  return name.split(".").map((step) => (/^\d+$/.test(step) ? Number(step) : step));
}

function assigned(parent: unknown, [step, ...rest]: Path, value: unknown): unknown {
  if (step === undefined) return value;
  const child = assigned(dig(parent, step), rest, value);
  if (typeof step === "string") return { ...(isObject(parent) ? parent : {}), [step]: child };
  return (Array.isArray(parent) ? parent : []).toSpliced(step, 1, child);
}
