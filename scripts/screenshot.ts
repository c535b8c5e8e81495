// Makes the README's screenshot from a real run against a reference server with a planted bug.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { runSuite, startServer, writeReports } from "../library/index.ts";
import { launchBrowser } from "../tests/support/browser.ts";

const folder = mkdtempSync(join(tmpdir(), "sigconform-"));
const server = await startServer("didery", { fault: "revocation-trusts-signer" });
writeReports(await runSuite("didery", { ...server.target, seed: 1 }), folder);
await server.close();

const browser = await launchBrowser();
const page = await browser.newPage({ viewport: { width: 1200, height: 1190 } });
await page.goto(pathToFileURL(join(folder, "index.html")).href);
await page.screenshot({ path: "docs/report.png" });
await browser.close();
rmSync(folder, { recursive: true });
