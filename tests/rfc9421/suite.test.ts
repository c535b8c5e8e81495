import { holdsForEveryProtocol } from "../support/every-protocol.ts";

holdsForEveryProtocol("rfc9421", { faults: 100, runs: 2, sample: 4 });
