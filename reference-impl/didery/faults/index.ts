import { historyFaults } from "./history.ts";
import { messageFaults } from "./messages.ts";
import { signatureFaults } from "./signature.ts";
import { stateFaults } from "./state.ts";

export const faults = [...signatureFaults, ...historyFaults, ...stateFaults, ...messageFaults];
