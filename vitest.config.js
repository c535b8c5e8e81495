import { defineConfig } from "vitest/config";

// No test measures time, so the limit only has to end one that hangs. Files share modules, and so costly keys.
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

/** The files that make many whole runs. */
const WHOLE_RUNS = [
  "tests/*/{suite,silence,socket,guest}.test.ts",
  "tests/{didery,baoquan,virgil}/causes.test.ts",
  "tests/cli/{broken-server,demo}.test.ts",
  "tests/harness/{bad-targets,gateway,outage}.test.ts",
  "tests/reports/browser.test.ts",
];

export default defineConfig({
  test: {
    maxWorkers: "100%",
    projects: [
      project("unit", ["tests/**/*.test.ts"], ["tests/{interop,gateway,container,package}/**", ...WHOLE_RUNS]),
      project("suites", WHOLE_RUNS),
      project("interop", ["tests/interop/**/*.test.ts"]),
      project("gateway", ["tests/gateway/**/*.test.ts"]),
      project("container", ["tests/container/**/*.test.ts"]),
      project("package", ["tests/package/**/*.test.ts"]),
    ],
  },
});
