import { serializeInnerList } from "structured-headers";
import { catalogue, hmacSigner, keySigner, type Parts, type Reply } from "../../harness/index.ts";
import { optionsOf } from "../../wire/rfc9421/algorithms.ts";
import type { Client } from "./client.ts";
import { policyOf } from "./discovery.ts";
import { type Draft, requestWith, unsignedOf } from "./draft.ts";
import type { Settings } from "./settings.ts";

interface Subject {
  client: Client;
  draft: Draft;
  /** The one that the server handed out for the next request. */
  nonce?: string;
}

interface Answer {
  reply: Reply;
  isAccepted: boolean;
}

const momentIn = ({ now, nonce = "" }: Parts) => ({ now: Number(now), nonce });
const unsignedFor = (parts: Parts, { client, draft }: Subject) => unsignedOf(client.t, draft, momentIn(parts));
const BY_POLICY = "Which parts are signed is the server's policy, so checks that know it send these.";

export const forgeries = catalogue<Client, Settings, Subject, Answer>({
  suite: "rfc9421",
  requirements: { signature: "H-SIG-1", missing: "H-FLD-1" },
  subject: async (client) => ({ client, draft: (await policyOf(client)).draft }),
  operations: [
    {
      id: "request",
      name: "a request",
      valid({ client, nonce }) {
        const moment = client.moment(nonce);
        return { now: String(moment.now), nonce: moment.nonce };
      },
    },
  ],
  signers: ({ draft: { key, algorithm, dialect } }) => ({
    main: key.type === "secret" ? hmacSigner("sha256", key.export()) : keySigner(key, optionsOf(algorithm, dialect)),
  }),
  signed: (parts, subject) => subject.draft.dialect.bytes(unsignedFor(parts, subject).base),
  encoding: "base64",
  except: { changed: BY_POLICY, absent: BY_POLICY, unparsable: BY_POLICY, mistyped: BY_POLICY },
  async send(next, subject) {
    const { client, draft } = subject;
    subject.nonce = await client.nonceFor(draft);
    const reply = await client.http(() => {
      const {
        parts,
        signatures: { main },
      } = next();
      const { input, base, moment } = unsignedFor(parts, subject);
      const text =
        draft.dialect.base64 === "base64" ? main : main?.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
      const entry = {
        label: draft.label,
        input: serializeInnerList(input),
        signature: text === undefined ? undefined : `:${text}:`,
      };
      return { ...requestWith(client.t, draft, moment, [entry]), signed: base };
    });
    return { reply, isAccepted: client.accepted(reply) };
  },
  accepted: ({ isAccepted }) => isAccepted,
  // The RFC leaves the form of a refusal to the application.
  refused: () => {},
});
