import type { Reference } from "../harness/index.ts";

/** No server is loaded until it is asked for. */
export const REFERENCES: Record<string, () => Promise<{ default: Reference }>> = {
  didery: () => import("./didery/index.ts"),
  vocdoni: () => import("./vocdoni/index.ts"),
  baoquan: () => import("./baoquan/index.ts"),
  virgil: () => import("./virgil/index.ts"),
  keytalk: () => import("./keytalk/index.ts"),
};
