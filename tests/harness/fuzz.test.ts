import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { decodeCase, encodeCase } from "../../harness/base/saved-case.ts";
import { UsageError } from "../../harness/base/usage-error.ts";
import { parseCapture } from "../../harness/capture/capture.ts";
import { Secrets } from "../../harness/result/secrets.ts";
import { readSettingsFile } from "../../harness/settings/settings-file.ts";
import { curlLine } from "../../reports/shell.ts";
import { scratch } from "../support/cli.ts";
import { damaged, fuzzing } from "../support/fuzz.ts";

function expectResultOrUsageError(parse) {
  try {
    parse();
  } catch (error) {
    expect(error, error.stack).toBeInstanceOf(UsageError);
  }
}

test("a damaged request file is read, or gets a usage error", () => {
  const files = damaged(
    'POST /a?b=c HTTP/1.1\r\nHost: x\r\nContent-Length: 7\r\n\r\n{"a":1}',
    "PUT http://x/a HTTP/1.1\nTransfer-Encoding: chunked\n\n3\nabc\n0\n\n",
    "curl -G 'http://x/a' \\\n -H \"A: b\" --data-urlencode 'a=b c' -F 'f=g;type=h' --data-raw $'\\u00e9\\n'",
    '{"log":{"entries":[{"request":{"method":"POST","url":"http://x/","headers":[{"name":"a","value":"b"}],"postData":{"params":[]}}}]}}',
  );
  fc.assert(
    fc.property(files, (file) => expectResultOrUsageError(() => parseCapture(file))),
    fuzzing,
  );
});

test("a damaged settings file is read, or gets a usage error", () => {
  const path = join(scratch(), "s.yaml");
  const files = damaged(
    "formatVersion: 1\ntargets:\n  - &a\n    protocol: x\n    headers: {a: 0x1, b: [1]}\n    settings: {c: $${D}}\n  - <<: *a\n    url: |\n      y\n",
  );
  fc.assert(
    fc.property(files, (file) => {
      writeFileSync(path, file);
      expectResultOrUsageError(() => readSettingsFile(path).map((entry) => entry.read({}, false)));
    }),
    fuzzing,
  );
});

test("the curl line of any body reads back as that body", () => {
  const bodies = fc
    .oneof(fc.uint8Array({ minLength: 1 }), fc.string({ minLength: 1 }))
    .map((body) => Buffer.from(body));
  fc.assert(
    fc.property(bodies, (body) => {
      const request = {
        method: "PUT",
        url: "http://x/a",
        headers: {},
        body: { text: body.toString("base64"), encoding: "base64" },
      };
      expect(parseCapture(Buffer.from(curlLine({ request })))[0][0].captured.body).toEqual(body);
    }),
    fuzzing,
  );
});

test("any generated value survives being saved as a case", () => {
  const values = fc.anything({
    withBigInt: true,
    key: fc.constantFrom("a", "$type", "value", "__proto__"),
    values: [fc.double(), fc.string(), fc.uint8Array(), fc.constantFrom(null, undefined)],
  });
  fc.assert(
    fc.property(
      values,
      (value) => void expect(decodeCase(JSON.parse(JSON.stringify(encodeCase(value))))).toEqual(value),
    ),
    fuzzing,
  );
});

test("each of many secrets is hidden", () => {
  const all = fc.sample(fc.uuid(), { numRuns: 300, seed: 1 });
  const secrets = new Secrets();
  for (const secret of [...all, "4711"]) secrets.add(secret);
  expect(secrets.redact(`${all.join(",")},4711,47110`)).toBe(`${"[redacted],".repeat(301)}47110`);
});

test("a secret cannot be recovered from any base64 text that holds it", () => {
  fc.assert(
    fc.property(fc.stringMatching(/^[!-~]{12,40}$/), fc.string(), fc.string(), (secret, before, after) => {
      const secrets = new Secrets();
      secrets.add(secret);
      expect(secrets.redact(Buffer.from(before + secret + after).toString("base64"))).toContain("[redacted]");
    }),
    fuzzing,
  );
});
