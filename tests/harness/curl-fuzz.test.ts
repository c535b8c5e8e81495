// Generated commands are run with the real bash and curl, and what arrives is compared with what the reader says.
import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { UsageError } from "../../harness/base/usage-error.ts";
import { parseCapture } from "../../harness/capture/capture.ts";
import { scratch } from "../support/cli.ts";
import { fuzzing } from "../support/fuzz.ts";
import { httpServer } from "../support/servers.ts";

const FILES = {
  "lines.txt": "one\r\ntwo é\n\n",
  "b.json": '{"a": "b; c"}\n',
  raw: Buffer.of(0, 13, 255, 10),
  "h.txt": "X-A: 1\r\nX-B: 2\n",
};
const PRELUDE = `V='a  b'; W="x=$V"; export E=; W+=\\ y\n`;

const PLAIN = [..."ab1 =&+,:;#~@<>()[]{}*?!|^%-./é🔑\"'\\$`\t", "\\n", "%s", "%41", "\\101", "\\x41", "\\u00e9"];
const textOf = (units, maxLength = 6) => fc.array(fc.constantFrom(...units), { maxLength }).map((all) => all.join(""));
const line = textOf(PLAIN);
const text = textOf([...PLAIN, "\n"]);

/** Each writes a text as part of a word. */
const QUOTINGS = [
  (plain) => `'${plain.replaceAll("'", "'\\''")}'`,
  (plain) => `"${plain.replace(/["\\$`]/g, "\\$&")}"`,
  (plain) => `"${plain.replace(/["$`]|\\(?=["$`\\\n]|$)/g, "\\$&")}\\\n"`,
  (plain) => plain.replace(/[^\w\n]/gu, "\\$&").replaceAll("\n", "'\n'") || "''",
  (plain) => `$'${plain.replace(/['\\]/g, "\\$&").replaceAll("\n", "\\n").replaceAll("é", "\\u00e9")}'`,
  (plain) =>
    `$'${[...Buffer.from(plain)].map((byte, at) => (at % 2 ? `\\x${byte.toString(16).padStart(2, "0")}` : `\\${byte.toString(8).padStart(3, "0")}`)).join("")}'`,
];
const quoted = (texts) => fc.tuple(fc.constantFrom(...QUOTINGS), texts).map(([quote, plain]) => quote(plain));
const format = fc.oneof(quoted(text), fc.constantFrom("'%s\\n'", "%s", "'%b|%s'", "'%%%s\\t\\101'", "'a\\\\b\\qc'"));
const producer = fc.oneof(
  fc
    .tuple(format, fc.array(quoted(text), { maxLength: 3 }))
    .map(([first, rest]) => `printf ${first} ${rest.join(" ")}`),
  fc
    .tuple(fc.constantFrom("", "-n", "-e", "-ne"), fc.array(quoted(text), { maxLength: 2 }))
    .map(([flag, rest]) => `echo ${flag} ${rest.join(" ")}`),
  fc.constantFrom("cat b.json", "cat lines.txt raw", "cat < b.json", "echo $V | cat - b.json"),
);
const expansion = fc.oneof(
  fc.constantFrom('"$V"', '"${W}"', "$E", '"`cat b.json`"', '"$(<lines.txt)"', "x\\\ny"),
  producer.map((command) => `"$(${command})"`),
);
const word = fc
  .array(fc.oneof({ weight: 4, arbitrary: quoted(text) }, expansion), { minLength: 1, maxLength: 3 })
  .map((pieces) => `${pieces.join("")}''`);
const prefixed = (flags, values) => fc.tuple(fc.constantFrom(...flags), values).map((pair) => pair.join(""));
const file = fc.constantFrom("lines.txt", "b.json", "raw", "-");

const DATA = [
  "-d ",
  "--data ",
  "--data-ascii ",
  "--data-raw ",
  "--data-binary ",
  "--json ",
  "--data-urlencode ",
  "-sd ",
];
const data = fc.oneof(
  prefixed(DATA, word),
  prefixed(
    DATA.map((flag) => `${flag}@`),
    file,
  ),
  prefixed(["-dx", "--data-urlencode n="], word),
  prefixed(["--data-urlencode n@"], file),
);
const form = fc.oneof(
  prefixed(["-F a=", "--form b=", "--form-string c="], word),
  prefixed(["-F f=@", "-F f=\\<"], file),
  fc.constantFrom(
    `-F 'q="a;\\"b"'`,
    "-F 'f=@raw;type=image/png;filename=a.png'",
    "-F 'f=@b.json;filename=a.txt'",
    "-F 't=a;type=text/plain'",
    "-F 't=a;filename=b'",
  ),
);
const body = fc.oneof(
  { weight: 3, arbitrary: fc.array(data, { maxLength: 3 }) },
  { weight: 2, arbitrary: fc.array(form, { minLength: 1, maxLength: 3 }) },
  prefixed(["-T "], file).map((option) => [option]),
  fc
    .array(prefixed(["--data-urlencode q=", "--data-urlencode "], word), { maxLength: 2 })
    .map((options) => ["-G", ...options]),
);
const other = fc.oneof(
  prefixed(
    [
      "-H X-A:",
      "--header 'x-a: '",
      "-HSignature:",
      "-A ",
      "-e ",
      "-b c=",
      "-u me:",
      "--oauth2-bearer ",
      "--url-query q=",
    ],
    quoted(line),
  ),
  fc.constantFrom(
    "-H Accept:",
    "-H 'X-Empty;'",
    "-H @h.txt",
    "-H Content-Type:",
    "-H 'Content-Type: multipart/form-data'",
    "-H 'Host: other'",
    "-H X-V:$E",
    "-H Authorization:own",
  ),
  fc.constantFrom(
    "-X PUT",
    "-XDELETE",
    "--request PATCH",
    "-sSik",
    "-g",
    "--path-as-is",
    "--compressed",
    "-m 20",
    "--request-target /t",
  ),
);
const path = fc.constantFrom(
  "",
  "/",
  "/a/b",
  "/a/../b/./c/..",
  "/a?x=1",
  "'/a?x=%C3%a9&y#z'",
  "'?x'",
  "'/{a}'",
  "//a/%2e%2e/",
);
const input = fc.oneof(
  fc.constant(["", " </dev/null"]),
  producer.map((command) => [`${command} |\n`, ""]),
  word.map((each) => ["", ` <<< ${each}`]),
  fc
    .tuple(
      fc.constantFrom("END", "'END'"),
      textOf(["a", " ", "é", '"', "'", "\\\\", "\\$", "\\a", "$V ", "\n", "\\\nx"]),
    )
    .map(([end, content]) => ["", ` <<${end}\n${content}\nEND`]),
  producer.map((command) => [`${command} > made; `, " < made"]),
);
const command = fc.record({
  body,
  others: fc.array(other, { maxLength: 3 }),
  path,
  input,
  gap: fc.constantFrom(" ", " \\\n  ", "\t"),
});

/** Without what depends on curl's version or on chance. */
function comparable({ method, path, headers, body }) {
  const { expect: _, "accept-encoding": __, "transfer-encoding": ___, "content-length": ____, ...rest } = headers;
  const [, boundary = "\0\0\0"] = /^multipart.*boundary=(.*)/.exec(rest["content-type"] ?? "") ?? [];
  const entries = Object.entries(rest).filter(([, value]) => !value.startsWith("curl/"));
  const plain = (value) => value.replaceAll(boundary, "BOUNDARY");
  return {
    method,
    path,
    headers: Object.fromEntries(entries.map(([name, value]) => [name, plain(value)])),
    body: plain(body.toString("latin1")),
  };
}

test("the reader gives the bytes that bash and curl send, or refuses", async () => {
  let arrived = [];
  const { url } = await httpServer(({ method, url: path, headersDistinct, body }, response) => {
    const headers = Object.entries(headersDistinct).map(([name, values]) => [name, values.join(", ")]);
    arrived.push(comparable({ method, path, headers: Object.fromEntries(headers), body }));
    response.end();
  });
  const cwd = scratch(FILES);
  const counts = { compared: 0, refused: 0 };
  await fc.assert(
    fc.asyncProperty(command, async ({ body, others, path, input: [before, after], gap }) => {
      const script = `${PRELUDE}${before}${["curl", "-q", ...others, url + path, ...body].join(gap)}${after}\n`;
      let read;
      try {
        read = parseCapture(Buffer.from(script), cwd).map(([{ captured }]) => comparable(captured));
      } catch (error) {
        if (!(error instanceof UsageError)) throw error;
        return void counts.refused++;
      }
      // Only what the reader has understood is run, so a generated word cannot become another host or command.
      expect(read.length, script).toBe(1);
      arrived = [];
      writeFileSync(join(cwd, "script.sh"), script);
      await new Promise((done) =>
        execFile("bash", ["script.sh"], { cwd, env: { PATH: process.env.PATH, LC_ALL: "C.UTF-8" } }, done),
      );
      expect(read, script).toEqual(arrived);
      counts.compared++;
    }),
    fuzzing,
  );
  console.log(JSON.stringify(counts));
  expect(counts.compared).toBeGreaterThan(counts.refused);
});
