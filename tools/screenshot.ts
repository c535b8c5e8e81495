// Makes the README's picture from a real run against a server with several bugs.
import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { launchBrowser } from "./browser.ts";

const probe = createServer().listen(0, "127.0.0.1");
await once(probe, "listening");
const { port } = probe.address() as AddressInfo;
probe.close();

const folder = mkdtempSync(join(tmpdir(), "sigconform-"));
const start = `PORT=${port} node tests/support/broken-server.js`;
const args = ["run", "didery", `http://127.0.0.1:${port}`, "--start", start, "--seed", "1", "--out", folder];
spawnSync(process.execPath, ["dist/cli/main.js", ...args], { stdio: "inherit" });

const browser = await launchBrowser();
const page = await browser.newPage({ viewport: { width: 1200, height: 1190 } });
await page.goto(pathToFileURL(join(folder, "index.html")).href);
await page.screenshot({ path: "docs/report.png" });
await browser.close();
rmSync(folder, { recursive: true });
