import { expect, test } from "vitest";
import { cli, scratch } from "../support/cli.ts";
import { httpServer } from "../support/servers.ts";

const FILES = {
  "typo.yaml": "targets:\n  - protocol: didery\n    urll: http://127.0.0.1\n",
  "protocol.yaml": "targets:\n  - url: x\n    protocol: didry\n",
  "variable.yaml": "targets:\n  - protocol: didery\n    url: ${SIGCONFORM_NO_SUCH_VARIABLE}\n",
  "broken.yaml": "targets:\n  - protocol: didery\n   url: x\n",
  "newer.yaml": "formatVersion: 2\ntargets: []\n",
  "newer.json": '{"formatVersion": 2}',
  "other.json": '{"name": "a package"}',
  "baseline.yaml": "known:\n  - check: didery/read/stored\n",
  "twice.yaml": "targets:\n  - {protocol: didery, name: a}\n  - {protocol: didery, name: a}\n",
  "case.yaml":
    "formatVersion: 1\nprotocol: didery\nsource: s\nvectors: [{id: a, check: didery/model/any-sequence, case: {$type: bigint, value: x}}]",
  "a-file": "",
};

test.each([
  ["run didry URL", /unknown protocol "didry"; did you mean "didery"\?/],
  ["run typo.yaml", /a settings file goes after --config/],
  ["run --config twice.yaml", /twice.yaml:3: two targets of didery have the name "a"/],
  ["run didery URL --start=", /--start is empty/],
  ["run didery me:hunter2@127.0.0.1", /the URL "\[redacted\]@127.0.0.1" has no scheme/],
  ["run didery URL --vectors case.yaml", /case.yaml:4: the case of "a" cannot be read/],
  ["run didery URL --sed 1", /unknown option '--sed'; did you mean "--seed"\?/],
  ["rnu didery URL", /unknown command 'rnu'; did you mean "run"\?/],
  ["run didery URL --seed one", /--seed.*whole number/],
  ["run didery URL --runs 0", /--runs.*whole number from 1/],
  ["run didery URL --only didery/rotation/acepted", /did you mean "didery\/rotation\/accepted"\?/],
  ["run didery URL --skip *", /leave no check to run/],
  ["run didery localhost:8080", /has no scheme; did you mean "http:\/\/localhost:8080"\?/],
  ["run didery ftp://localhost", /cannot use the scheme "ftp"/],
  ["run URL", /the protocol comes first/],
  ["run didery", /no URL was given/],
  ["run", /give a protocol and a URL/],
  ["run --config typo.yaml", /typo.yaml:3: unknown setting "urll"; did you mean "url"\?/],
  ["run --config protocol.yaml", /protocol.yaml:3: unknown protocol "didry"; did you mean "didery"\?/],
  ["run --config variable.yaml", /variable.yaml:3: the environment variable SIGCONFORM_NO_SUCH_VARIABLE is not set/],
  ["run --config broken.yaml", /broken.yaml:3: /],
  ["run --config newer.yaml", /format version 2.*upgrade/],
  ["run --config absent.yaml", /cannot read absent.yaml: there is no such file/],
  ["run didery URL --baseline baseline.yaml", /baseline.yaml:2: "known\[0\].reason" is missing/],
  ["run didery URL --update-baseline", /needs --baseline/],
  ["run didery URL --header nonsense", /--header must be written as/],
  ["run didery URL --ca a-file", /the CA holds no certificate/],
  ["run didery URL --out a-file/report", /cannot write to a-file\/report/],
  ["run didery URL --start true", /something already listens/],
  ["run didery --image x", /--image needs --port/],
  ["serve didery --fault no-stamp-chek", /unknown fault "no-stamp-chek"; did you mean "no-stamp-check"\?/],
  ["demo --engine proces", /Did you mean "process"\?/],
  ["report newer.json", /newer.json has format version 2, and this sigconform reads up to 1/],
  ["report other.json", /other.json is not a sigconform report/],
  ["init didery --out a-file", /exists already/],
  ["explain didery a-file", /the file is empty/],
])("%s gives exit 2 and one line, and sends nothing", async (line, message) => {
  let requests = 0;
  const { url } = await httpServer((_, response) => response.end(String(requests++)));
  const { code, stderr, stdout } = await cli(line.replace("URL", url).split(" "), { cwd: scratch(FILES) });
  expect(stderr).toMatch(message);
  expect([code, stderr.split("\n").length, stdout, requests]).toEqual([2, 2, "", 0]);
});

test("a protocol's name ignores case, and --help and --version give exit 0", async () => {
  for (const args of [["list", "DiDery"], ["--help"], ["run", "--help"], ["--version"]]) {
    const { code, stdout } = await cli(args);
    expect([code, stdout === ""]).toEqual([0, false]);
  }
});
