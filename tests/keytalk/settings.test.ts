import { unzipSync, zipSync } from "fflate";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { bytesOf } from "../../harness/index.ts";
import { runSuite } from "../../library/index.ts";
import { readRccd } from "../../wire/keytalk/rccd.ts";
import { cli, scratch } from "../support/cli.ts";
import { blocksIn } from "../support/docs.ts";
import { deadUrl, reference } from "../support/servers.ts";

test("an RCCD supplies the server, its trust anchors and the service", async () => {
  const { target } = await reference("keytalk", { variant: "root-ca" });
  const cwd = scratch({
    "my.rccd": bytesOf(target.settings.rccd),
    "a.yaml": `targets:\n  - protocol: keytalk\n    settings:\n      rccd: my.rccd\n      accounts: [{ user: suspended, password: Spare-password-2 }]\n`,
  });
  const { code, report } = await cli(["run", "--config", "a.yaml", "--only", "cert/p12", "--only", "rccd/tree"], {
    cwd,
  });
  expect([code, report.targets[0].url]).toEqual([0, target.url]);
});

test("an unquoted PIN and version stay as written, in UTF-16 with CRLF too", async () => {
  const { url } = await reference("keytalk", {
    config: { services: [{ name: "S", credentials: ["USERID", "PIN"], accounts: [{ user: "007", pin: "0123" }] }] },
  });
  const text = `\ufefftargets:\r\n  - protocol: KeyTalk\r\n    url: ${url}\r\n    settings:\r\n      versions: [2.0, 2.3]\r\n      accounts: [{ service: S, user: 007, pin: 0123 }]\r\n`;
  const cwd = scratch({ "a.yaml": Buffer.from(text, "utf16le") });
  expect(
    await cli(["run", "--config", "a.yaml", "--insecure", "--only", "authentication/accepted"], { cwd }),
  ).toMatchObject({ code: 0 });
});

test("an older RCCD, with the specification's names and no index, is read", async () => {
  const files = unzipSync(bytesOf((await reference("keytalk")).target.settings.rccd));
  const older = {
    "content/PCA.der": files["content/pcacert.der"],
    "content/UCA.der": files["content/signingcacert.der"],
    "content\\SCA.der": files["content/commcacert.der"],
    "content/user.ini": Buffer.from(
      `\ufeff# comment\r\n${Buffer.from(files["content/user.ini"]).toString().replaceAll("\n", "\r\n")}`,
    ),
  };
  expect(readRccd(zipSync(older))).toMatchObject({ problems: [], hasYaml: false, service: "TEST_PASSWORD" });
  expect(readRccd(zipSync({ ...older, "content/user.ini": Buffer.from('A = "x";\nB "y";') })).problems).toEqual([
    "content/user.ini is not libconfig: line 2 lacks an equals sign",
  ]);
});

test.each([
  [{ rccd: "not a zip" }, "rccd is not a zip file"],
  [{ httpUrl: "localhost:8000" }, "httpUrl must be a URL such as http://localhost:8000"],
  [{ versions: ["2.4"] }, 'versions has "2.4"'],
  [{ accounts: [{ user: "a" }] }, "accounts: a has no service"],
  [{ service: "S", accounts: [{ user: "a", answers: [{}] }] }, 'needs either "response" or "responses"'],
  [{ notApplicable: ["kerberus"] }, "kerberos"],
])("a mistake in the settings is named: %j", async (settings, message) => {
  await expect(runSuite("keytalk", { url: await deadUrl(), settings })).rejects.toThrow(message);
});

test("the one account of the settings in the docs is enough for their server to conform", async () => {
  const [settings, config] = blocksIn("docs/keytalk.md", "yaml").map((text) =>
    parse(text.replace(/\$\{(\w+)\}/g, "$1")),
  );
  const { target } = await reference("keytalk", { config: { ...config, httpPort: 0, versions: ["2.3.0"] } });
  const [documented] = settings.targets;
  const { httpUrl, rccd } = target.settings;
  const result = await runSuite("keytalk", {
    allowDisruptive: documented.allowDisruptive,
    settings: { ...documented.settings, httpUrl, rccd },
    runs: 2,
  });
  expect(result.verdict).toBe("conforms");
});
