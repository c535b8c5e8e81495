import type { Reference, Suite } from "../harness/index.ts";

interface Entry {
  suite(): Promise<{ default: Suite }>;
  reference(): Promise<{ default: Reference }>;
}

/** Nothing of a protocol is loaded until it is asked for. */
export const BUILT_IN: Record<string, Entry> = {
  didery: {
    suite: () => import("../suites/didery/index.ts"),
    reference: () => import("../reference-impl/didery/index.ts"),
  },
  vocdoni: {
    suite: () => import("../suites/vocdoni/index.ts"),
    reference: () => import("../reference-impl/vocdoni/index.ts"),
  },
  baoquan: {
    suite: () => import("../suites/baoquan/index.ts"),
    reference: () => import("../reference-impl/baoquan/index.ts"),
  },
  virgil: {
    suite: () => import("../suites/virgil/index.ts"),
    reference: () => import("../reference-impl/virgil/index.ts"),
  },
  keytalk: {
    suite: () => import("../suites/keytalk/index.ts"),
    reference: () => import("../reference-impl/keytalk/index.ts"),
  },
};
