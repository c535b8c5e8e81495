import { isDeepStrictEqual } from "node:util";
import settingsSchema from "../../schemas/settings.schema.json" with { type: "json" };
import { UsageError } from "../base/usage-error.ts";
import type { JsonSchema, Suite } from "../model/suite.ts";
import type { TargetSettings } from "../model/target.ts";
import type { Path } from "./schema-walk.ts";
import { settingsSchemaOf } from "./target.ts";
import { type Origin, validated, within } from "./validate.ts";
import { YamlFile } from "./yaml-file.ts";

export const SETTINGS_VERSION = 1;

/** One entry of `targets`. It is read only when used, so that another target's missing variable does no harm. */
export interface TargetEntry {
  protocol: string;
  name?: string;
  origin: Origin;
  /** Settings that are `replaced` are not read, so their variables need not be set. */
  read(suite: Suite, withoutUrl: boolean, replaced?: readonly Path[]): TargetSettings;
}

export function readSettingsFile(path: string): TargetEntry[] {
  const file = new YamlFile(path, { variables: true });
  assertReadableVersion(file, SETTINGS_VERSION);
  const outline = validated(
    file.read([], settingsSchema, ([, , key]) => ["settings", "headers", "tls", "url"].includes(String(key))) ?? {},
    settingsSchema,
    file,
  );
  const entrySchema: JsonSchema = settingsSchema.properties.targets.items;
  const targets = outline.targets as { protocol: string; name?: string }[];
  return targets.map(({ protocol, name }, index) => {
    const origin = within(file, "targets", index);
    const isNamesake = (other: (typeof targets)[number]) =>
      other.name === name && other.protocol.toLowerCase() === protocol.toLowerCase();
    if (name !== undefined && targets.slice(0, index).some(isNamesake))
      throw new UsageError(`${origin.locate(["name"])}two targets of ${protocol} have the name "${name}"`);
    const read = (suite: Suite, withoutUrl: boolean, replaced: readonly Path[] = []): TargetSettings => ({
      ...validated(
        file.read(["targets", index], entrySchema, ([key]) => key === "settings" || (withoutUrl && key === "url")),
        entrySchema,
        origin,
      ),
      settings: (file.read(["targets", index, "settings"], settingsSchemaOf(suite), (path) =>
        replaced.some((each) => isDeepStrictEqual(each, path)),
      ) ?? {}) as Record<string, unknown>,
    });
    return { protocol, name, origin, read };
  });
}

export function assertReadableVersion(file: YamlFile, newest: number): void {
  assertNotNewer(file.path, file.read(["formatVersion"], { type: "integer" }), newest);
}

export function assertNotNewer(path: string, version: unknown, newest: number): void {
  if (typeof version !== "number" || version <= newest) return;
  throw new UsageError(`${path} has format version ${version}, and this sigconform reads up to ${newest}; upgrade it`);
}
