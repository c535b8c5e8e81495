import type { Variant } from "../../harness/index.ts";
import { ALGORITHM_NAMES } from "../../wire/rfc9421/algorithms.ts";
import { invalid } from "../../wire/rfc9421/message.ts";
import { PROFILES } from "../../wire/rfc9421/profiles.ts";
import type { Config } from "./config.ts";
import type { Rules } from "./rules.ts";

type Reading = Variant<Rules, Config>;

export const variants: Reading[] = [
  ...Object.keys(PROFILES).flatMap((profile): Reading[] => [
    { id: profile, summary: `Enforces the profile ${profile}, which the settings name`, config: { profile } },
    {
      id: `${profile}-discovered`,
      summary: `Enforces the profile ${profile}, and gives a run only the key`,
      config: { profile, statesPolicy: false },
    },
  ]),
  ...ALGORITHM_NAMES.filter((name) => name !== "ed25519").map(
    (algorithm): Reading => ({
      id: algorithm.replace("_", "-"),
      summary: `Trusts a key for ${algorithm}`,
      config: { algorithm },
    }),
  ),
  { id: "behind-proxy", summary: "Believes that it has another origin", config: { publicUrl: "https://api.example" } },
  {
    id: "minimal",
    summary: "Takes one signature labelled sig1 and no component parameters, and refuses with 500",
    config: { statesPolicy: false },
    rules: ({ choose, dialect }) => ({
      refusalStatus: 500,
      choose: (all, ...steps) =>
        all.length === 1 && all[0]?.label === "sig1" ? choose(all, ...steps) : invalid("H-APP-7", "only sig1 is taken"),
      dialect: {
        ...dialect,
        value: (component, message) =>
          component[1].size > 0 ? invalid("H-BASE-4", "not supported") : dialect.value(component, message),
      },
    }),
  },
];
