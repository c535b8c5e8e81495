import { encryptionFaults } from "./encryption.ts";
import { errorFaults } from "./errors.ts";
import { grabFaults } from "./grab.ts";
import { signatureFaults } from "./signature.ts";
import { storageFaults } from "./storage.ts";

export const faults = [...encryptionFaults, ...signatureFaults, ...grabFaults, ...storageFaults, ...errorFaults];
