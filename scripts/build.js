// Compiles the package into dist/, and bundles the reference servers for their image.
import { execFileSync } from "node:child_process";
import { chmodSync, copyFileSync, existsSync, rmSync } from "node:fs";

// `npm install ../clone` and `npm pack` build a fresh clone without installing what it needs.
if (!existsSync("node_modules/typescript") && process.env.npm_execpath) {
  // The calling npm hands its own flags down in variables, and its output may be read as JSON.
  const flags = ["--include=dev", "--ignore-scripts", "--global=false", "--dry-run=false", "--prefix=."];
  execFileSync(process.execPath, [process.env.npm_execpath, "ci", ...flags], { stdio: ["ignore", 2, 2] });
}
const { build } = await import("esbuild");

rmSync("dist", { recursive: true, force: true });
execFileSync(process.execPath, ["node_modules/typescript/bin/tsc"], { stdio: "inherit" });
chmodSync("dist/cli/main.js", 0o755);

await build({
  entryPoints: ["reference-impl/container.ts"],
  outfile: "dist/container/server.mjs",
  bundle: true,
  platform: "node",
  format: "esm",
  target: "node20",
  // Bundled CommonJS packages require Node's own modules.
  banner: {
    js: 'import { createRequire as requireFrom } from "node:module"; const require = requireFrom(import.meta.url);',
  },
  logLevel: "warning",
});
copyFileSync("reference-impl/Dockerfile", "dist/container/Dockerfile");
