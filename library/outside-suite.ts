import { existsSync, readFileSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { createJiti } from "jiti";
import * as suiteApi from "../harness/index.ts";
import { dig, parseJson } from "../harness/json.ts";
import { messageOf, UsageError, unknownWord } from "../harness/usage-error.ts";
import { assertWellFormed } from "../harness/well-formed.ts";
import { BUILT_IN } from "./registry.ts";

interface Loaded {
  suite: suiteApi.Suite;
  reference?: suiteApi.Reference;
  specifier: string;
}

/** Loads a module whose default export is a suite. TypeScript is compiled on the way, on every version of Node. */
export async function loadOutsideSuite(source: string, directory: string): Promise<Loaded> {
  // The suite gets this very copy of the API, and so needs no install of its own.
  const jiti = createJiti(join(directory, "_"), {
    virtualModules: { "sigconform/suite": suiteApi },
    interopDefault: false,
  });
  const path = resolve(directory, source);
  const local = jiti.esmResolve(entryOf(path), { try: true });
  const isPath = /^(\.|\/|[a-z]:\\)|\.[cm]?[jt]s$/i.test(source);
  const found = local ?? (isPath ? undefined : jiti.esmResolve(source, { try: true }));
  if (!found?.startsWith("file:")) {
    if (existsSync(path) && (isPath || source.includes("/")))
      throw new UsageError(`${source} has no index.ts, index.js or package.json that names a module`);
    if (isPath || source.includes("/"))
      throw new UsageError(`there is no suite at ${source}: no such file, folder or installed package`);
    throw unknownWord("protocol", source, Object.keys(BUILT_IN));
  }

  const file = fileURLToPath(found);
  try {
    const exported = await jiti.import<{ default?: unknown; reference?: unknown }>(file);
    // A CommonJS module's exports arrive inside the default.
    const module = dig(exported.default, "default") ? (exported.default as typeof exported) : exported;
    return { ...assertWellFormed(module.default, module.reference), specifier: local ? path : source };
  } catch (error) {
    const place = error instanceof UsageError ? undefined : placeIn(error);
    throw new UsageError(`${place ?? file}: ${messageOf(error).split("\n")[0]?.trim()}`);
  }
}

function entryOf(path: string): string {
  const manifest = join(path, "package.json");
  if (!existsSync(manifest) || !statSync(path).isDirectory()) return path;
  const described = parseJson(readFileSync(manifest));
  const root = dig(described, "exports", ".") ?? dig(described, "exports");
  const main = [root, dig(root, "import"), dig(root, "default"), dig(described, "main")].find(
    (each) => typeof each === "string",
  );
  return main === undefined ? path : join(path, main);
}

/** The file and line of a syntax error or a throw, which may be in a module that the suite imports. */
function placeIn(error: unknown): string | undefined {
  const places = String(dig(error, "stack")).matchAll(/((?:[A-Z]:\\|\/)[^\s():]+\.[cm]?[jt]s:\d+)/g);
  return [...places]
    .map(([place]) => place.replace(/^\/\/\//, "/"))
    .find((place) => !/node_modules[\\/]jiti|outside-suite|^\/[\w]+\/loader/.test(place));
}
