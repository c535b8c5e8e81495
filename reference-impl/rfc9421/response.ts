import type { KeyObject } from "node:crypto";
import { type InnerList, isInnerList, serializeInnerList } from "structured-headers";
import type { Outgoing } from "../../harness/index.ts";
import { signWith } from "../../wire/rfc9421/algorithms.ts";
import { type Component, dictionaryOf } from "../../wire/rfc9421/components.ts";
import { signatureBase } from "../../wire/rfc9421/dialect.ts";
import { contentDigest } from "../../wire/rfc9421/digest.ts";
import { attempt, fieldOf, Invalid } from "../../wire/rfc9421/message.ts";
import type { Request, Rules } from "./rules.ts";

const BODY = '{"verified":true}';

/** The answer to an accepted request, signed as its Accept-Signature asks if that can be done. */
export function acceptance(rules: Rules, request: Request, covered: Component[], key: KeyObject): Outgoing {
  const headers = {
    "Content-Type": "application/json",
    "Content-Digest": contentDigest("sha-256", Buffer.from(BODY)),
    Vary: "Accept-Signature",
  };
  const signed = (label: string, components: Component[]) => {
    const input: InnerList = [
      components,
      new Map(Object.entries({ created: Math.floor(Date.now() / 1000), keyid: "server" })),
    ];
    const base = signatureBase(
      input,
      { status: 200, headers: Object.entries(headers), request },
      rules.responseDialect,
    );
    const signature = signWith("ed25519", key, Buffer.from(base)).toString("base64");
    return { "Signature-Input": `${label}=${serializeInnerList(input)}`, Signature: `${label}=:${signature}:` };
  };
  const asAsked = () => {
    const [[label, member] = []] = dictionaryOf(fieldOf(request, "accept-signature") ?? "", "Accept-Signature");
    // A parameter that is asked for would have to be honoured, and section 5.2 lets us ignore the request instead.
    const isPlain = member && [...member[1].keys()].every((name) => name === "created");
    return label && isPlain && isInnerList(member) ? signed(label, rules.askedComponents(member[0])) : undefined;
  };
  const ways = [asAsked, () => signed("res", rules.responseComponents(covered))];
  const fields = ways.map((way) => attempt(way)).find((each) => each && !(each instanceof Invalid));
  return { status: 200, headers: { ...headers, ...(fields instanceof Invalid ? {} : fields) }, body: BODY };
}
