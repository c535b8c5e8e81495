// draft-cavage-http-signatures-12, only as far as is needed to tell that a server speaks it.
import type { HeaderLine, Request } from "../../harness/index.ts";
import { signWith } from "../../wire/rfc9421/algorithms.ts";
import { hashOf } from "../../wire/rfc9421/digest.ts";
import { fieldOf, hostOf } from "../../wire/rfc9421/message.ts";
import { type Draft, type Moment, messageOf, type Run, requestWith } from "./draft.ts";

const OLD_NAMES: Record<string, string> = { "rsa-v1_5-sha256": "rsa-sha256", "hmac-sha256": "hmac-sha256" };

export function cavageRequest(t: Run, draft: Draft, moment: Moment): Request {
  const message = messageOf(t, draft, moment);
  const digest: HeaderLine[] = draft.body
    ? [["digest", `SHA-256=${hashOf("sha-256", Buffer.from(draft.body)).toString("base64")}`]]
    : [];
  const lines = [
    ["(request-target)", `${draft.method.toLowerCase()} ${message.target}`],
    ["host", hostOf(message)],
    ["date", fieldOf(message, "date")],
    ...digest,
  ];
  const signed = lines.map((line) => line.join(": ")).join("\n");
  const parameters = {
    keyId: t.settings.keyId ?? "",
    algorithm: OLD_NAMES[draft.algorithm] ?? "hs2019",
    headers: lines.map(([name]) => name).join(" "),
    signature: signWith(draft.algorithm, draft.key, Buffer.from(signed), { dsaEncoding: "der" }).toString("base64"),
  };
  const signature = Object.entries(parameters)
    .map(([name, value]) => `${name}="${value}"`)
    .join(",");
  return { ...requestWith(t, { ...draft, fields: [...digest, ["Signature", signature]] }, moment, []), signed };
}
