import { setTimeout as sleep } from "node:timers/promises";
import { stripVTControlCharacters } from "node:util";

const KEPT_LINES = 60;
const KEPT_CHARACTERS = 256 * 1024;
const LAST_WORDS_MS = 500;

/** The end of a server's output. */
export class LogTail {
  hasEnded = false;
  text = "";

  readonly append = (chunk: Buffer | string): void => {
    this.text = (this.text + chunk).slice(-KEPT_CHARACTERS);
  };

  /** A dying server closes its port before its last words reach us, so they get a moment to arrive. */
  async lastLines(): Promise<string[]> {
    for (let waited = 0; !this.hasEnded && waited < LAST_WORDS_MS; waited += 20) await sleep(20);
    // Colours would only show as escapes.
    const lines = stripVTControlCharacters(this.text).split(/\r?\n/);
    // The first line may have lost its beginning, and half a secret cannot be redacted.
    if (this.text.length === KEPT_CHARACTERS) lines.shift();
    return lines.filter((line) => line.trim() !== "").slice(-KEPT_LINES);
  }
}
