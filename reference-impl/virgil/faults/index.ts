import { encryptionFaults } from "./encryption.ts";
import { errorFaults } from "./errors.ts";
import { grabFaults } from "./grab.ts";
import { signatureFaults } from "./signature.ts";
import { storageFaults } from "./storage.ts";

/** The self-test starts a server for each fault, and no fault depends on the curve or the count, so both are quick. */
const config = { serviceKeyType: "secp256r1", passwordIterations: 16 } as const;

export const faults = [encryptionFaults, signatureFaults, grabFaults, storageFaults, errorFaults]
  .flat()
  .map((fault) => ({ ...fault, config }));
