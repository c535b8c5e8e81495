import { expect, test } from "vitest";
import { parseCapture } from "../../harness/capture/capture.ts";
import { runSuite } from "../../library/index.ts";
import { renderHar } from "../../reports/har.ts";
import { Identity } from "../../suites/didery/identity.ts";
import { keyPair } from "../../wire/didery/keys.ts";
import { misreadings } from "../../wire/didery/misreadings.ts";
import { cli, scratch } from "../support/cli.ts";
import { reference } from "../support/servers.ts";

const write = new Identity(keyPair)
  .blobAddition()
  .with({ blob: "it's é 🔑" })
  .but({ layout: (fields) => JSON.stringify(fields, null, 1) });
const { headers, body } = write.request();
const head = (...more) => ["POST /blob HTTP/1.1", `Signature: ${headers.Signature}`, ...more, "", ""].join("\n");
const raw = head(`Content-Length: ${body.length}`) + body;
const ansi = `${body}`
  .replace(/['\\]/g, "\\$&")
  .replaceAll("\n", "\\n")
  .replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);

test.each([
  ["raw HTTP with CRLF", head(`Content-Length: ${body.length}`).replaceAll("\n", "\r\n") + body],
  ["raw HTTP with LF and a final line feed", `${raw}\n`],
  ["raw HTTP with blanks after the body, as a terminal leaves them", `${raw}  \n \t\n`],
  ["raw HTTP that an editor turned into CRLF", raw.replaceAll("\n", "\r\n")],
  ["raw HTTP in UTF-16", Buffer.from(`\ufeff${raw}`, "utf16le")],
  ["raw HTTP with no length", `${head()}${body}\n`],
  [
    "raw HTTP in chunks",
    `${head("Transfer-Encoding: chunked")}2\r\n{\n\r\n${(body.length - 2).toString(16)}\r\n${body.subarray(2)}\r\n0\r\n\r\n`,
  ],
  ["an editor's .http file", `### Add a blob\n# @name add\n${head()}${body}\n\n###\n`],
  [
    "an .http file with variables, comments and a handler",
    `@base = http://localhost\n@sig = ${headers.Signature}\n\nPOST {{base}}/blob\n# why\nSignature: {{sig}}\n\n${body}\n\n> {%\n  client.log(1);\n%}\n`,
  ],
  [
    "a script that writes its body to a file first",
    `set -eu\nSIG='${headers.Signature}'\ncat > b.json <<'END'\n${body}\nEND\nout=$(curl -s localhost/blob -H "Signature: $SIG" --data-binary "$(cat b.json)" | jq .) || exit 1`,
  ],
  ["a request and then its response", `${raw}HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\n{}`],
  [
    "a script with a curl command",
    `#!/bin/sh\ncurl http://localhost/blob -H 'Signature: ${headers.Signature}' -d $'${ansi}'; echo -d x # it's done`,
  ],
  [
    "a curl command",
    `curl -sS -XPOST http://localhost/blob \\\n  -H 'Signature: ${headers.Signature}' \\\n  -d '${`${body}`.replaceAll("'", "'\\''")}'\n`,
  ],
  [
    "a browser's curl command",
    `curl 'http://localhost/blob' --compressed -H 'signature: ${headers.Signature}' --data-raw $'${ansi}'`,
  ],
  [
    "a HAR file",
    JSON.stringify({
      log: {
        entries: [
          {
            request: {
              method: "POST",
              url: "http://localhost/blob",
              headers: [{ name: "Signature", value: headers.Signature }],
              postData: { text: `${body}` },
            },
          },
        ],
      },
    }),
  ],
])("%s gives the request's bytes", (_, file) => {
  const [[{ captured }]] = parseCapture(Buffer.from(file));
  expect(captured).toMatchObject({ method: "POST", path: "/blob", headers: { signature: headers.Signature } });
  expect(captured.body.toString()).toBe(body.toString());
});

test.each([
  ['curl localhost -d "$(jq -c . body.json)"', /cannot follow the command jq/],
  ['curl localhost -H "Signature: $SIGNATURE"', /\$SIGNATURE, which the file does not set/],
  ["curl localhost -d @-", /reads standard input/],
  ["sed -i s/a/b/ body.json; curl localhost -d @body.json", /the command sed, which may change body.json/],
  ["A=1; if true; then A=2; fi; curl localhost -d $A", /a construct of the kind "if"/],
  ["for i in 1 2; do curl localhost -d $i; done", /curl within a construct of the kind "for"/],
  ["curl localhost; X=$(sudo curl localhost -d 1)", /curl within the command sudo/],
  ["curl localhost -d {a,b}", /cannot follow \{a,b\}/],
  ["curl localhost -K options.txt", /the curl option -K/],
  ["curl localhost --aws-sigv4 aws:amz", /the curl option --aws-sigv4/],
  ["curl 'localhost/[1-3]'", /brackets in a URL/],
  ["curl localhost \\ \n  -d 1", /a space after its final backslash/],
  ["curl localhost -d 'open", /does not parse/],
  ["POST /blob\nSignature: {{signature}}\n\n{}", /\{\{signature\}\}, which the file does not set/],
  ['POST /blob\nA: b\n{"id": 1}', /line 3 of a message is no header/],
  ["POST /blob\n\n{}\n###\nhttp://localhost/blob\n", /what follows message 1/],
  ['{"log": {"entries": [', /HAR file is not valid JSON/],
  ['fetch("http://localhost/blob", {});', /Copy as cURL/],
  ["* Connected\n> POST /blob HTTP/1.1\n", /output of curl -v/],
])("the file %j is refused with the reason", (file, reason) => {
  expect(() => parseCapture(Buffer.from(file))).toThrow(reason);
});

test("explain takes each request of a file, and names those that it passes over", async () => {
  const { code, stdout } = await cli(["explain", "didery", "-"], {
    input: `${raw}\n###\nGET /blob\n###\nPOST /other\n\n{}\n\n### Again\n${raw}`,
  });
  expect([code, stdout.match(/^(request:|Passed over) \w+ \/\w+/gm)]).toEqual([
    0,
    ["request: POST /blob", "request: POST /blob", "Passed over GET /blob"],
  ]);
});

test("explain gives exit 0 for a valid request on standard input, and exit 1 with the slip for another", async () => {
  const valid = await cli(["explain", "didery", "-"], { input: raw });
  expect([valid.code, valid.stdout]).toEqual([
    0,
    expect.stringMatching(/to sign: \{\\n "id".*\ndigest: .*\nsigner: .*\nresult: +The signature is valid/),
  ]);
  const slipped = write.request(misreadings.find(({ id }) => id === "json-compacted")).headers.Signature;
  const invalid = await cli(["explain", "didery", "r.http"], {
    cwd: scratch({ "r.http": raw.replace(headers.Signature, slipped) }),
  });
  expect([invalid.code, invalid.stdout]).toEqual([
    1,
    expect.stringMatching(/cause: +json-compacted: the client .*\nsigned: +\{"id".*\ndiffers: from byte 2: .*\nfix:/),
  ]);
});

test("explain reads the HAR file of a run", async () => {
  const result = await runSuite("didery", { url: (await reference("didery")).url, only: ["blob/update/accepted"] });
  const { code, stdout } = await cli(["explain", "didery", "-"], { input: renderHar({ tool: {}, targets: [result] }) });
  expect([code, stdout.match(/^request: \w+/gm)]).toEqual([0, ["request: POST", "request: PUT", "request: DELETE"]]);
});
