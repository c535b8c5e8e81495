import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";

const NAMES = ["chromium", "chromium-browser", "google-chrome"];

/** The browser in CHROMIUM, or else the first on the PATH. */
export const CHROMIUM =
  process.env.CHROMIUM ??
  (process.env.PATH ?? "")
    .split(delimiter)
    .flatMap((folder) => NAMES.map((name) => join(folder, name)))
    .find((path) => existsSync(path));

export function launchBrowser() {
  if (!CHROMIUM) throw new Error("there is no Chromium on the PATH; install it, or name it in CHROMIUM");
  return chromium.launch({ executablePath: CHROMIUM, args: ["--disable-background-networking"] });
}
