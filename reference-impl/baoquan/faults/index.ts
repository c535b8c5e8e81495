import { apiFaults } from "./api.ts";
import { forgeryFaults } from "./forgery.ts";
import { messageFaults } from "./messages.ts";
import { refusingFaults } from "./refusing.ts";

export const faults = [...refusingFaults, ...forgeryFaults, ...messageFaults, ...apiFaults];
