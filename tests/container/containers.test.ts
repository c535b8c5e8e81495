// These need a container engine. Where there is none, `.ci/with-engine npm run test:container` supplies one.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { GenericContainer, getContainerRuntimeClient } from "testcontainers";
import { afterEach, describe, expect, onTestFinished, test } from "vitest";
import { engineAnswers } from "../../harness/launch/engine.ts";
import { startServer } from "../../library/index.ts";
import { BUILT_IN_NAMES } from "../../library/protocol.ts";
import { cli, ROOT, scratch, start, startCli } from "../support/cli.ts";
import { expectOnlyTheCrash, idsWith } from "../support/results.ts";

const hasEngine = await engineAnswers();
const docker = async () => (await getContainerRuntimeClient()).container.dockerode;
const isOurs = (name) => name.includes("sigconform-");
const ourContainers = async () =>
  (await (await docker()).listContainers({ all: true })).filter(({ Image }) => isOurs(Image));

describe.skipIf(!hasEngine && !process.env.SIGCONFORM_NO_SKIPS)(
  "with a container engine (skipped where there is none)",
  () => {
    afterEach(async () => {
      const images = (await (await docker()).listImages()).flatMap(({ RepoTags }) => RepoTags ?? []);
      expect([await ourContainers(), images.filter((name) => name.includes("sigconform-reference"))]).toEqual([[], []]);
    });

    test("demo runs every protocol in containers, and all conform", async () => {
      const { code, stdout, stderr, report } = await cli(["demo", "--engine", "container"]);
      expect(stdout + stderr).toContain("run in containers");
      expect(
        report.targets.map((result) => [result.protocol, idsWith(result, "fail", "warn", "blocked", "error")]),
      ).toEqual(BUILT_IN_NAMES.map((name) => [name, []]));
      expect(code).toBe(0);
    });

    test("auto uses the engine, and a container with a fault gives exit 1", async () => {
      const { code, stdout } = await cli(["demo", "didery", "--fault", "no-stamp-check", "--only", "RPL-1"]);
      expect([code, stdout]).toEqual([1, expect.stringContaining("run in containers")]);
    });

    test("Ctrl-C removes the containers and the image", async () => {
      const running = startCli(["demo", "--engine", "container", "--verbose"]);
      await running.printed(/pass +didery/);
      running.child.kill("SIGINT");
      expect((await running.done).code).toBe(3);
    });

    test("the reference server does not run as root", async () => {
      const server = await startServer("didery", { engine: "container" });
      const [{ Id }] = await ourContainers();
      const { Config } = await (await docker()).getContainer(Id).inspect();
      await server.close();
      expect(Config.User).toBe("1000:1000");
    });

    test("the packed files are enough to build the image", async () => {
      const cwd = scratch();
      await start("npm", ["pack", "--ignore-scripts", "--pack-destination", cwd], { cwd: ROOT }).done;
      await start("sh", ["-ec", `tar xzf *.tgz && ln -s "${ROOT}/node_modules" node_modules`], { cwd }).done;
      const { code, stdout } = await start(
        process.execPath,
        ["package/dist/cli/main.js", "demo", "didery", "--engine", "container", "--only", "read"],
        { cwd },
      ).done;
      expect([code, stdout]).toEqual([0, expect.stringContaining("run in containers")]);
    });

    test("--image restarts a server that a request kills", async () => {
      const context = scratch();
      await build({
        entryPoints: [join(ROOT, "tests/support/fragile-server.js")],
        outfile: join(context, "server.mjs"),
        bundle: true,
        platform: "node",
        format: "esm",
        banner: { js: 'import { createRequire as from } from "node:module"; const require = from(import.meta.url);' },
      });
      const base = process.env.BASE_IMAGE ?? "node:22-alpine";
      writeFileSync(
        join(context, "Dockerfile"),
        `FROM ${base}\nCOPY server.mjs /server.mjs\nENV HOST=0.0.0.0\nCMD ["node", "/server.mjs"]\n`,
      );
      const image = "localhost/sigconform-fragile:test";
      await GenericContainer.fromDockerfile(context).build(image);
      onTestFinished(async () => void (await (await docker()).getImage(image).remove()));
      expectOnlyTheCrash(
        await cli(["run", "didery", "--image", image, "--port", "3000", "--env", "PORT=3000", "--runs", "1"]),
      );

      const withoutPort = await cli(["run", "didery", "--image", image, "--port", "3000"]);
      expect([withoutPort.code, withoutPort.stdout + withoutPort.stderr]).toEqual([
        3,
        expect.stringContaining("ERR_SOCKET_BAD_PORT"),
      ]);
    });
  },
);
