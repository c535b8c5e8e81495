import { WINDOW_SECONDS } from "../../wire/vocdoni/signing.ts";
import type { Limits } from "./methods.ts";

export interface Config extends Limits {
  privateKey?: string;
  clientKey?: string;
  whitelist: string[];
  clock?: number;
  clockOffsetSeconds: number;
  windowSeconds: number;
  transport: "http" | "ws";
  maxSockets: number;
}

const key = (description: string) => ({ type: "string", secret: true, file: true, description });
const count = (value: number, description: string) => ({ type: "integer", minimum: 1, default: value, description });

export const configSchema = {
  type: "object",
  additionalProperties: false,
  properties: {
    privateKey: key("The key that signs responses. Default: a fresh one"),
    clientKey: key("A key that is whitelisted too, and goes into the settings of --write-config. Default: a fresh one"),
    whitelist: {
      type: "array",
      items: { type: "string", file: true },
      default: [],
      description: "Addresses or public keys that may call the protected methods",
    },
    clock: { type: "integer", minimum: 0, maximum: 1e11, description: "Stops the clock at this time, in Unix seconds" },
    clockOffsetSeconds: { type: "integer", minimum: -1e9, maximum: 1e9, default: 0, description: "Moves the clock" },
    windowSeconds: count(WINDOW_SECONDS, "How far a timestamp may be from the clock"),
    transport: { enum: ["http", "ws"], default: "http", description: "The scheme of the URL shown; both are served" },
    maxFiles: count(10_000, "Files in the store"),
    maxStoredBytes: count(64 * 1024 * 1024, "Bytes in the store"),
    maxSockets: count(256, "Open WebSockets"),
  },
};
