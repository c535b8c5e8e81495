// What a refusal looks like.

import { fail, skip } from "../../../harness/index.ts";
import type { Provider } from "../../../wire/webhooks/provider.ts";
import { isHmac } from "../../../wire/webhooks/scheme.ts";
import { expectAnswer } from "../sender.ts";
import { byStranger, type Rule, tries, unsigned, withValue } from "./rule.ts";

export const answerRules = ({ scheme, levels = {} }: Provider): Rule[] => [
  {
    id: "reveals-nothing",
    applies: isHmac(scheme),
    requirement: "W-SIG-7",
    title: "A refusal holds neither the expected signature nor the secret",
    impact: "forgery",
    async run(sender) {
      const { prefix = "", secretPrefix = "" } = sender.scheme;
      let expected = "";
      const reply = await tries(sender, "signed by a stranger", {
        entries(valid, bytes) {
          expected = valid.slice(prefix.length);
          return [sender.strangersEntry(bytes)];
        },
      });
      const text = `${JSON.stringify(reply.headers)} ${reply.text}`.replaceAll("\\/", "/");
      const secret = String(sender.key).replace(secretPrefix, "");
      const evidence = { actual: String(reply), hints: ["Say only that the signature is wrong."] };
      if (text.includes(expected.replace(/=+$/, "")))
        fail("the answer to a forged event holds the valid signature", evidence);
      // A short test secret may be an ordinary word.
      if (secret.length >= 12 && text.includes(secret)) fail("the answer to a forged event holds the secret", evidence);
    },
  },
  {
    id: "refusal-status",
    requirement: "W-ERR-2",
    title: "A bad signature gets a 4xx answer",
    impact: "form",
    last: true,
    async run(sender) {
      const deliveries = {
        "signed by a stranger": byStranger(sender),
        "without a signature": unsigned,
        "with a short signature": withValue(sender, (value) => value.slice(0, 20)),
        "with a byte beyond ASCII in its signature": withValue(sender, (value) => `é${value.slice(1)}`),
      };
      for (const [how, delivery] of Object.entries(deliveries)) {
        const reply = await tries(sender, how, delivery);
        if (reply.ok) skip(`${sender.kind.name} ${how} got ${reply.status}, so there is no error status to judge`);
        expectAnswer(reply, `${sender.kind.name} ${how}`);
        if (reply.status < 500) continue;
        fail(`${sender.kind.name} ${how} was answered with ${reply.status}`, {
          expected: "a 4xx status",
          actual: String(reply),
          wrongStatus: reply.status,
          hints: ["Catch what the verifier throws. Node's timingSafeEqual throws unless both have as many bytes."],
        });
      }
    },
  },
  {
    id: "status-401",
    applies: levels.status401,
    requirement: "W-ERR-1",
    title: "A bad signature gets 401, which the provider tests",
    impact: "form",
    explainedBy: ["forged"],
    async run(sender) {
      const reply = await tries(sender, "signed by a stranger", byStranger(sender));
      if (reply.status === 401) return;
      fail(`${sender.kind.name} signed by a stranger was answered with ${reply.status}, not 401`, {
        expected: "HTTP 401",
        actual: String(reply),
        wrongStatus: reply.status,
      });
    },
  },
];
