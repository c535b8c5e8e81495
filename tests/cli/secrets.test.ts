// A different marker goes into every place where a user can give a secret, and the target echoes all that it gets.
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { selfSigned } from "../support/certificates.ts";
import { cli, scratch } from "../support/cli.ts";
import { deadUrl, httpServer } from "../support/servers.ts";

const MARKER = /zq\w*|90817/gi;

const SUITE = `import { fail } from "sigconform/suite";
const secret = { type: "string", secret: true };
const check = (id, path) => ({
  id: "tiny/" + id, requirement: "R", kind: "behaviour", title: "It works",
  run: async (_, t) => fail("it said " + (await t.http({ method: "POST", path, body: JSON.stringify(t.settings) }))),
});
export default {
  name: "tiny", title: "Tiny", client: () => ({}), checks: [check("echo", "/echo"), check("crash", "/crash")],
  requirements: [{ id: "R", level: "MUST", section: "All", rule: "A rule." }],
  settings: {
    type: "object",
    $defs: { hidden: { $anchor: "hidden", ...secret } },
    properties: {
      plain: secret, set: secret, fromDotenv: secret, file: { ...secret, file: true }, pin: { type: "integer", secret: true },
      either: { anyOf: [{ type: "null" }, secret] }, anchored: { $ref: "#hidden" }, url: { type: "string", format: "uri" },
      nested: { oneOf: [{ type: "object", allOf: [{ patternProperties: { "^a": { prefixItems: [secret] } } }] }] },
    },
  },
};`;

const SERVER = `require("http").createServer(async (request, response) => {
  const { DATABASE_URL, SHORT, INHERITED, UNUSED } = process.env;
  const known = [DATABASE_URL, new URL(DATABASE_URL).password, INHERITED, UNUSED, process.argv.slice(2, 5)];
  if (request.url.startsWith("/crash")) throw new Error([known, SHORT, process.argv].join(" "));
  const { "x-short": _, ...headers } = request.headers;
  response.end(JSON.stringify([request.url, headers, await require("stream/consumers").text(request), known]));
}).listen(process.env.PORT, "127.0.0.1");`;

const SETTINGS = `targets:
  - protocol: ./tiny.mjs
    headers: { X-From-File: zqFileHeader, Cookie: "a=zqCookieOne; b=zqCookieTwo" }
    settings:
      plain: zqPlainSetting
      fromDotenv: \${IN_DOTENV}
      file: secret.txt
      pin: 90817
      either: zqInAnyOf
      anchored: \${NOT_SET:-zqDefault}
      nested: { a: [zqNested] }
      url: http://me:zqInSettingUrl@127.0.0.1/
`;

function everythingIn({ stdout, stderr, cwd }) {
  const files = readdirSync(join(cwd, "conformance-report")).map((name) => join("conformance-report", name));
  return [
    stdout,
    stderr,
    ...[...files, "step.md", "baseline.yaml"].map((name) => readFileSync(join(cwd, name), "utf8")),
  ];
}

test("no marker reaches any output of a run", async () => {
  const cwd = selfSigned("client");
  const files = { "tiny.mjs": SUITE, "server.cjs": SERVER, "s.yaml": SETTINGS, "secret.txt": "zqInFile\n" };
  for (const [name, text] of Object.entries({ ...files, ".env": "IN_DOTENV=zqDotenv\nUNUSED='zqUnused'\n" }))
    writeFileSync(join(cwd, name), text);
  execFileSync(
    "openssl",
    "pkcs12 -export -in client.pem -inkey client.key -out c.p12 -passout pass:zqPhrase".split(" "),
    { cwd },
  );
  const { port } = new URL(await deadUrl());
  const variables = `PORT=${port} DATABASE_URL=postgres://app:zqInDatabaseUrl@db/x SHORT=zq1 INHERITED="$OUTER"`;
  const outcome = await cli(
    [
      ...[
        "run",
        `http://me:zqInUrl@127.0.0.1:${port}/?k=zqInQuery&sig=zqSig`,
        "--config",
        "s.yaml",
        "--dotenv",
        ".env",
      ],
      ...[
        "--start",
        `${variables} "${process.execPath}" server.cjs --password zqArgument '--x=zqQuoted zqSecondWord' -pzq2`,
      ],
      ...["-H", "X-Forwarded-Access-Token: zqForwarded", "-H", "X-Short: zq3", "-H", "X-Other: Scheme zqAfterScheme"],
      ...["--set", "set=zqFromSet", "--cert", "c.p12", "--passphrase", "zqPhrase", "--verbose"],
      ...["--baseline", "baseline.yaml", "--update-baseline"],
    ],
    { cwd, env: { OUTER: "zqInherited", GITHUB_STEP_SUMMARY: "step.md" } },
  );
  expect(outcome.stderr).toBe("");
  expect(outcome.report.targets[0].causes.map(({ title }) => title)).toEqual([
    expect.stringContaining("crashes at server.cjs:4"),
    expect.stringContaining("It said HTTP 200"),
  ]);
  expect(everythingIn(outcome).flatMap((text) => text.match(MARKER) ?? [])).toEqual([]);
});

test("nor does a proxy's password, even in the proxy's own refusal", async () => {
  const proxy = await httpServer(({ headers }, response) =>
    response.writeHead(403).end(`${headers["proxy-authorization"]} ${atob(headers["proxy-authorization"].slice(6))}`),
  );
  const env = { HTTP_PROXY: proxy.url.replace("//", "//me:zq%Proxy@"), GITHUB_STEP_SUMMARY: "step.md" };
  const outcome = await cli(["run", "didery", await deadUrl(), "--baseline", "baseline.yaml", "--update-baseline"], {
    env,
  });
  expect(outcome.stdout).toContain("me:[redacted]");
  expect(everythingIn(outcome).flatMap((text) => text.match(/zq%|Proxy@|bWU6enEl/g) ?? [])).toEqual([]);
});

test.each([
  [["didery", "URL", "--header Authorization: Bearer zqOne"], /--header and its value must be two arguments/],
  [["didery", "URL", "--heder=Authorization: zqOne"], /did you mean "--header"/],
  [["didery", "URL", "-pzqOne"], /unknown option '-p'/],
  [["didery", "URL", "-H", "Authorization:", "Bearer", "zqOne"], /too many arguments|in quotes/],
  [["didery", "-H", "Authorization:", "zqOne"], /in quotes/],
  [["didery", "URL", "-H", "Authorization Bearer zqOne:x"], /the header "Authorization…"/],
  [["didery", "URL", "--set", "zqOne"], /--set must be written as/],
  [["didery", "127.0.0.1/?token=zqOne"], /has no scheme/],
  [["didery", "URL", "--cert", "-----BEGIN zqOne"], /holds no certificate/],
  [["--config", "star.yaml"], /star.yaml:1: this alias has no anchor/],
  [["--config", "form.yaml"], /form.yaml:1: a variable is written/],
])("the usage error for %j does not echo the secret", async (args, message) => {
  const cwd = scratch({
    "star.yaml": "targets: [{protocol: didery, headers: {A: *zqOne }}]",
    "form.yaml": 'targets: [{protocol: didery, headers: {A: "${A:?zqOne}"}}]',
  });
  const url = await deadUrl();
  const { code, stderr } = await cli(["run", ...args.map((word) => word.replace("URL", url))], { cwd });
  expect([code, stderr, stderr.match(MARKER)]).toEqual([2, expect.stringMatching(message), null]);
});
