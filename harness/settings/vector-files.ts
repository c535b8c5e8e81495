import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import vectorsSchema from "../../schemas/vectors.schema.json" with { type: "json" };
import { UsageError, unknownWord } from "../base/usage-error.ts";
import type { JsonSchema, Suite } from "../model/suite.ts";
import { VECTORS_VERSION, type VectorFile } from "../model/vector.ts";
import { planChecks } from "../plan/plan.ts";
import { assertReadableVersion } from "./settings-file.ts";
import { located, type Origin, validated } from "./validate.ts";
import { YamlFile } from "./yaml-file.ts";

export interface UserVectors {
  file: VectorFile;
  origin: Origin;
}

// The two kinds of vector share no member of another type, so one outline tells the reader what is text.
const { savedCase, recording } = vectorsSchema.$defs;
const OUTLINE: JsonSchema = {
  ...vectorsSchema,
  properties: {
    ...vectorsSchema.properties,
    vectors: { items: { properties: { ...savedCase.properties, ...recording.properties } } },
  },
};

/** Reads vector files, and folders of them at any depth. */
export function readVectorFiles(paths: readonly string[]): UserVectors[] {
  return paths.flatMap(listFiles).map((path) => {
    const origin = new YamlFile(path, { variables: false });
    assertReadableVersion(origin, VECTORS_VERSION);
    return {
      file: validated(origin.read([], OUTLINE) ?? {}, vectorsSchema, origin, "key") as unknown as VectorFile,
      origin,
    };
  });
}

/** The files for one suite, once it is clear that they fit it. */
export function vectorsFor(suite: Suite, all: readonly UserVectors[]): VectorFile[] {
  const files: VectorFile[] = [];
  for (const { file, origin } of all.filter((each) => isFor(each, suite.name))) {
    files.push(file);
    located(origin, ["vectors"], () => planChecks(suite, files));
  }
  return files;
}

/** A file that no target takes would silently test nothing, unless it is for a protocol that another run tests. */
export function assertVectorsUsed(
  all: readonly UserVectors[],
  running: readonly string[],
  others: readonly string[],
): void {
  const stray = all.find((each) => ![...running, ...others].some((name) => isFor(each, name)));
  if (stray)
    throw new UsageError(
      stray.origin.locate(["protocol"]) + unknownWord("protocol", stray.file.protocol, running).message,
    );
  if (all.length > 0 && !all.some((each) => running.some((name) => isFor(each, name)))) {
    throw new UsageError(`none of the vector files is for ${running.join(" or ")}`);
  }
}

function isFor({ file }: UserVectors, protocol: string): boolean {
  return file.protocol.toLowerCase() === protocol;
}

function listFiles(path: string): string[] {
  if (!statSync(path, { throwIfNoEntry: false })?.isDirectory()) return [path];
  // Known answers pin the wire format offline, and are not for replay.
  const isVectorFile = (name: string) => /\.(json|ya?ml)$/i.test(name) && !/known-answers|(^|[\\/])\./.test(name);
  const names = readdirSync(path, { recursive: true, encoding: "utf8" }).filter(isVectorFile).sort();
  if (names.length === 0) throw new UsageError(`${path} holds no vector file (.json or .yaml)`);
  return names.map((name) => join(path, name));
}
