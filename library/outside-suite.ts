import { existsSync, readFileSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { createJiti } from "jiti";
import { dig, parseJson } from "../harness/base/json.ts";
import { messageOf, UsageError, unknownWord } from "../harness/base/usage-error.ts";
import * as suiteApi from "../harness/index.ts";
import { assertWellFormed } from "../harness/selftest/well-formed.ts";
import { expandHome } from "../harness/settings/home.ts";
import { SUITES } from "../suites/registry.ts";
import * as webhooksApi from "./webhooks.ts";

interface Loaded {
  suite: suiteApi.Suite;
  reference?: suiteApi.Reference;
  specifier: string;
}

/** Loads a module whose default export is a suite. TypeScript is compiled on the way, on every version of Node. */
export async function loadOutsideSuite(source: string, directory: string): Promise<Loaded> {
  if (/\.(ya?ml|json)$/i.test(source))
    throw new UsageError(`${source} is not a protocol or a suite; a settings file goes after --config`);
  // The suite gets this very copy of the API, and so needs no install of its own.
  const jiti = createJiti(join(directory, "_"), {
    virtualModules: { "sigconform/suite": suiteApi, "sigconform/webhooks": webhooksApi },
    interopDefault: false,
  });
  const path = resolve(directory, expandHome(source));
  const local = jiti.esmResolve(entryOf(path), { try: true });
  const isPath = /^(\.|\/|[a-z]:\\)|\.[cm]?[jt]s$/i.test(source);
  const found = local ?? (isPath ? undefined : jiti.esmResolve(source, { try: true }));
  if (!found?.startsWith("file:")) {
    if (existsSync(path) && (isPath || source.includes("/")))
      throw new UsageError(`${source} has no index.ts, index.js or package.json that names a module`);
    if (isPath || source.includes("/"))
      throw new UsageError(`there is no suite at ${source}: no such file, folder or installed package`);
    throw unknownWord("protocol", source, Object.keys(SUITES));
  }

  const file = fileURLToPath(found);
  try {
    const exported = await jiti.import<{ default?: unknown; reference?: unknown }>(file);
    // A CommonJS module's exports arrive inside the default.
    const module = dig(exported.default, "default") ? (exported.default as typeof exported) : exported;
    const { suite, reference } = assertWellFormed(module.default, module.reference);
    return {
      suite: { ...suite, prepare: suite.prepare && blamed(file, suite.prepare.bind(suite)) },
      reference: reference && { ...reference, start: blamed(file, startOf(file, reference)) },
      specifier: local ? path : source,
    };
  } catch (error) {
    throw mistakeIn(file, error);
  }
}

function mistakeIn(file: string, error: unknown): UsageError {
  const place = error instanceof UsageError ? undefined : placeIn(error);
  return new UsageError(`${place ?? file}: ${messageOf(error).split("\n")[0]?.trim()}`);
}

/** These steps run before any check does, so what they throw is a broken suite and not an outcome. */
function blamed<Input, Output>(file: string, step: (input: Input) => Output) {
  return async (input: Input): Promise<Awaited<Output>> => {
    try {
      return await step(input);
    } catch (error) {
      throw error instanceof UsageError ? error : mistakeIn(file, error);
    }
  };
}

function startOf(file: string, reference: suiteApi.Reference): suiteApi.Reference["start"] {
  return async (host) => {
    const target = await reference.start(host);
    if (typeof dig(target, "url") === "string") return target;
    throw new UsageError(`${file}: "start" of the reference must return { url }`);
  };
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
