// Files as people really bring them. Their bytes must stay as they are.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { cli, ROOT, serve } from "../support/cli.ts";

const FOLDER = join(ROOT, "tests/fixtures/explain");
const baoquan = (name) => ["baoquan", "--key", join(FOLDER, name)];

const CASES = [
  ["printf-adds-newline.sh", 1, /cause: .*line (end|feed|break)/],
  ["printf-newline-signed.sh", 0, /is valid/],
  ["form-semicolon.sh", 1, /cuts the value of -F payload at its first ";"/, baoquan("form-semicolon.pem")],
  ["saved-with-crlf.sh", 0, /note: .*CRLF line ends/],
  ["script.sh", 0, /is valid/],
  ["windows-cmd.txt", 2, /cmd\.exe/],
  ["powershell.txt", 2, /PowerShell/],
  ["curly-quotes.txt", 2, /curly quotes/],
  ["gzip.http", 1, /cause: .*before it is compressed \(gzip\)/],
  ["include.http", 0, /is valid/],
  ["cp1252.http", 1, /cause: .*UTF-8/],
  ["body-not-saved.har", 3, /\(entry 2\)\nresult: +Not judged: its body was not saved/],
  ["encoded-params.har", 0, /still percent-encoded/, baoquan("encoded-params.pem")],
  ["attached-signature.http", 1, /cause: .*detached/],
  [
    "hashed-twice.json",
    1,
    /signMessage\(hashMessage\(text\)\)/,
    ["vocdoni", "--key", "0x761013b9cBa83896a31bF29869ee6Ef94b5fd27B"],
  ],
];

test.each(CASES)("%s gives exit %i", async (name, exitCode, words, [protocol, ...flags] = ["didery"]) => {
  const { code, stdout, stderr } = await cli(["explain", protocol, join(FOLDER, name), ...flags]);
  expect([code, stdout + stderr]).toEqual([exitCode, expect.stringMatching(words)]);
});

test("every file is a case, or belongs to one", () => {
  const others = readdirSync(FOLDER).filter((name) => !CASES.some(([own]) => own === name));
  expect(others).toEqual(["body.json", "encoded-params.pem", "form-semicolon.pem"]);
});

test("serve logs and records each request, and explain reads the folder", async () => {
  const server = await serve("didery", "--record", "traffic");
  await cli(["run", "didery", server.url, "--only", "signature/wrong-key/inception", "--concurrency", "1"]);
  await server.printed(/accepted DELETE/);
  server.child.kill();
  const log = (await server.done).stdout;
  expect(log).toMatch(/^refused POST \/history: SIG-2: .* \[traffic\/\d{4}\.http\]$/m);
  expect(log).toMatch(/^accepted POST \/history: 200 \[traffic\/\d{4}\.http\]$/m);

  const { code, stdout } = await cli(["explain", "didery", "traffic"], { cwd: server.cwd });
  const refused = log.match(/(?<=^refused POST.*\[).*(?=\]$)/gm);
  const invalid = stdout.split("\n\n").filter((block) => block.includes("is not valid"));
  expect([code, invalid.map((block) => /file: +(.*)/.exec(block)[1])]).toEqual([1, refused]);
  expect(stdout).toMatch(/Passed over GET/);
});
