import type { Provider } from "../provider.ts";
import { standard } from "./standard.ts";

const { header, idHeader, timestampHeader } = standard.scheme;

export const svix: Provider = {
  name: "svix-webhooks",
  title: "Svix webhooks, for receivers",
  scheme: { ...standard.scheme, ...standard.otherNames },
  otherPrefix: standard.otherPrefix,
  otherNames: { header, idHeader, timestampHeader },
  levels: standard.levels,
  kinds: standard.kinds,
};
