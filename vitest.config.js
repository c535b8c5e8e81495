import { defineConfig } from "vitest/config";

// No test measures time, so the limit only has to end one that hangs.
const project = (name, include, exclude = []) => ({
  test: {
    name,
    include,
    isolate: false,
    unstubEnvs: true,
    exclude: ["**/node_modules/**", ...exclude],
    testTimeout: 900_000,
    hookTimeout: 900_000,
  },
});

const SELF_TESTS = "tests/*/suite.test.ts";

export default defineConfig({
  test: {
    maxWorkers: "100%",
    projects: [
      project("unit", ["tests/**/*.test.ts"], ["tests/{interop,gateway,container,package}/**", SELF_TESTS]),
      project("suites", [SELF_TESTS]),
      project("interop", ["tests/interop/**/*.test.ts"]),
      project("gateway", ["tests/gateway/**/*.test.ts"]),
      project("container", ["tests/container/**/*.test.ts"]),
      project("package", ["tests/package/**/*.test.ts"]),
    ],
  },
});
