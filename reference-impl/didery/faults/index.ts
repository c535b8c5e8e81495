import { historyFaults } from "./history.ts";
import { messageFaults } from "./messages.ts";
import { revocationFaults } from "./revocation.ts";
import { signatureFaults } from "./signature.ts";
import { stateFaults } from "./state.ts";

const general = [...signatureFaults, ...historyFaults, ...stateFaults, ...messageFaults];

export const faults = [...general, ...revocationFaults(general)];
