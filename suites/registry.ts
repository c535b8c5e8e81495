import type { Suite } from "../harness/index.ts";

/** No suite is loaded until it is asked for. */
export const SUITES: Record<string, () => Promise<{ default: Suite }>> = {
  didery: () => import("./didery/index.ts"),
  vocdoni: () => import("./vocdoni/index.ts"),
  baoquan: () => import("./baoquan/index.ts"),
  virgil: () => import("./virgil/index.ts"),
  keytalk: () => import("./keytalk/index.ts"),
};
