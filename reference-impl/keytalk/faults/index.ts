import { credentialFaults } from "./credentials.ts";
import { deliveryFaults } from "./delivery.ts";
import { handshakeFaults } from "./handshake.ts";
import { openApiFaults } from "./open-apis.ts";
import { packageFaults } from "./packages.ts";
import { resultFaults } from "./results.ts";
import { sessionFaults } from "./session.ts";

export const faults = [
  ...handshakeFaults,
  ...sessionFaults,
  ...credentialFaults,
  ...resultFaults,
  ...packageFaults,
  ...deliveryFaults,
  ...openApiFaults,
];
