// The path from nothing to a stored key and back.

import { block, dig, expectStatus, fail } from "../../../harness/index.ts";
import { openWithPassword, unlockWithPassword } from "../../../wire/virgil/envelope.ts";
import { tried, VirgilError } from "../../../wire/virgil/error.ts";
import { CODES } from "../../../wire/virgil/messages.ts";
import { bodySlips, envelopeSlips, signatureSlips, zerosDropped } from "../../../wire/virgil/misreadings.ts";
import { envelopeIn } from "../../../wire/virgil/request.ts";
import { type Answer, expectKey } from "../answer.ts";
import type { VirgilCheck } from "../client.ts";
import { grabOfNothing } from "../discovery.ts";
import { FLAW, REMOVES_KEY, RESPONSE_OPENS, STORE_AGAIN } from "../kin.ts";
import { schema } from "../messages.ts";
import { expectUndisclosed, SIGNED } from "../refusals.ts";

const SIGNER_HINTS = [
  "Code 50030: the card's privateKey may not be the one that is registered for its id.",
  "Code 40040: the service's Public Keys service may not know the card.",
];

/** These codes lay the blame on the form of a grab, where others may be the fault of the settings. */
function failIfMisread({ code = 0, reply }: Answer): void {
  const isAboutForm = (code > CODES.wronglyEncrypted && code < CODES.noKeyStored) || (code >= 50000 && code < 70000);
  if (isAboutForm || reply.status >= 500) {
    fail("a valid grab got neither a key nor 40020", { expected: "200, or code 40020", actual: String(reply) });
  }
}

function expectOpens(answer: Answer): void {
  if (!(answer.opened instanceof VirgilError)) return;
  const { problem, message } = answer.opened;
  if (problem === "limit") block(`the response is past this suite's limits: ${message}`);
  const misreading = bodySlips.find((slip) => answer.openedWith(slip) instanceof Buffer);
  fail(`the response does not open with its password: ${misreading ? `the server ${misreading.slip}` : message}`, {
    impact: "rejection",
    flaw: FLAW.unopenedResponse,
    expected: "the base64 of an envelope with a password recipient",
    actual: String(answer),
    misreading,
  });
}

export const basicChecks: VirgilCheck[] = [
  {
    id: "virgil/store/accepted",
    requirement: "PUT-1",
    title: "A store that the card's key has signed gets 200.",
    impact: "rejection",
    explainedBy: [STORE_AGAIN],
    async run(client) {
      const store = await client.valid("store", await client.emptyCard());
      const answer = await client.accepts(
        "a valid store",
        { ...store, showsBase64: true },
        signatureSlips,
        SIGNER_HINTS,
      );
      expectStatus(answer.reply, 200, "a valid store");
    },
  },
  {
    id: "virgil/encryption/opened",
    requirement: "ENC-1",
    title: "An envelope for the service's card id and key is opened.",
    impact: "rejection",
    async run(client, t) {
      const service = await client.discovery();
      await t.accepts({
        what: "an envelope for the service's card",
        send: (steps) => client.send({ ...grabOfNothing(client), steps }, service),
        accepted: (answer) => (answer.call.steps ? answer.wasDecrypted : answer.code !== CODES.wronglyEncrypted),
        misreadings: envelopeSlips.filter((slip) => slip !== zerosDropped),
        hints: ["servicePublicKey or serviceCardId may not be this service's. The id is matched with its case."],
      });
      // An error code alone could be the server's answer to everything.
      await client.cardWithKey();
      t.reading("The format of requests", `${service.format.kdf} and ${service.format.cipher}`);
    },
  },
  {
    id: "virgil/grab/accepted",
    requirement: "GRAB-1",
    title: "A grab with the card's identity and no signature gets 200.",
    impact: "rejection",
    async run(client) {
      const grab = await client.valid("grab", await client.cardWithKey({ onUnclear: failIfMisread }));
      expectStatus((await client.accepts("a valid grab", grab)).reply, 200, "a valid grab");
    },
  },
  {
    id: "virgil/response/encrypted",
    requirement: "GRAB-2",
    title: "Each grab's response opens with that grab's own password, and shows the key nowhere else.",
    impact: "forgery",
    async run(client) {
      const card = await client.cardWithKey();
      const [first, second] = [await client.given("grab", card), await client.look(card)];
      // Whether a key can be grabbed twice is the next check's question.
      for (const answer of second.accepted ? [first, second] : [first]) {
        expectUndisclosed(answer, card.held, "the response to a grab");
        expectOpens(answer);
      }
    },
  },
  {
    id: "virgil/response/fresh-key",
    requirement: "GRAB-5",
    title: "Two responses do not have the same content key.",
    impact: "forgery",
    needs: [RESPONSE_OPENS],
    async run(client) {
      const card = await client.cardWithKey();
      const contentKeyOf = ({ call, opened, reply }: Answer) =>
        opened instanceof Buffer
          ? unlockWithPassword(envelopeIn(reply.body), String(call.fields.response_password)).contentKey
          : block("needs a response that opens");
      const [first, second] = [await client.given("grab", card), await client.given("grab", card)];
      if (contentKeyOf(first).equals(contentKeyOf(second))) {
        fail("two responses have the same content key, so the password of either gives both away");
      }
    },
  },
  {
    id: "virgil/response/one-password",
    requirement: "GRAB-2",
    title: "No password but the grab's own opens its response.",
    impact: "forgery",
    needs: [RESPONSE_OPENS],
    async run(client, t) {
      const card = await client.cardWithKey();
      const { call, opened, reply } = await client.given("grab", card);
      const envelope = opened instanceof Buffer ? envelopeIn(reply.body) : block("needs a response that opens");
      for (const recipient of envelope.passwordRecipients) {
        const alone = { ...envelope, passwordRecipients: [recipient] };
        const content = tried(() => openWithPassword(alone, String(call.fields.response_password)));
        if (content instanceof VirgilError) fail("the response to a grab is encrypted for a second password too");
      }
      // These two hold the key already. Whose any other is cannot be told from outside.
      const trusted = [card.id, (await client.service()).addressee.id].map((id) => id.toLowerCase());
      if (envelope.keyRecipients.some(({ id }) => !trusted.includes(id.toString().toLowerCase()))) {
        t.warn("the response to a grab is encrypted for the key of another card too", { impact: "forgery" });
      }
    },
  },
  {
    id: "virgil/grab/returns-key",
    requirement: "GRAB-1",
    kind: "schema",
    title: "The response holds private_key and virgil_card_id as they were stored, each time.",
    impact: "rejection",
    needs: [RESPONSE_OPENS],
    async run(client) {
      const card = await client.cardWithKey();
      for (const what of ["a grab", "a second grab"]) {
        const answer = await client.accepts(what, await client.valid("grab", card));
        schema.privateKey.expect(answer.content);
        expectKey(answer, card.held, what);
        const id = String(dig(answer.content, "virgil_card_id"));
        if (id.toLowerCase() !== card.id.toLowerCase()) {
          fail(`the response to ${what} names another card`, { impact: "form", expected: card.id, actual: id });
        }
      }
    },
  },
  {
    id: "virgil/delete/accepted",
    requirement: "DEL-1",
    title: "A delete that the card's key has signed gets 200.",
    impact: "rejection",
    async run(client) {
      const deletion = { ...(await client.valid("delete", await client.cardWithKey())), showsBase64: true };
      expectStatus((await client.accepts("a valid delete", deletion, signatureSlips)).reply, 200, "a valid delete");
    },
  },
  {
    id: "virgil/delete/removes-key",
    requirement: "DEL-1",
    title: "A key that has been deleted can no longer be grabbed.",
    impact: "leniency",
    flaw: FLAW.deletedKeyServed,
    async run(client) {
      const card = await client.cardWithKey();
      // A grab first, so that a server with a cache has the key in it.
      await client.given("grab", card);
      await client.given("delete", card);
      const sight = await client.inspect(card);
      if (!sight.accepted || sight.saysNoKey) return;
      const evidence = { expected: "code 40020", actual: String(sight) };
      if (card.showsDeletedKey)
        fail("a delete was accepted, but the card keeps its key", { ...evidence, impact: "rejection" });
      fail("a key that has been deleted is still served to its owner", evidence);
    },
  },
  {
    id: "virgil/delete/store-again",
    requirement: "DEL-1",
    title: "A card whose key has been deleted takes a new one.",
    impact: "rejection",
    explainedBy: [REMOVES_KEY],
    async run(client) {
      const card = await client.emptyCard();
      if (!SIGNED.every((operation) => card.served.has(operation))) {
        for (const operation of SIGNED) await client.given(operation, card);
      }
      await client.accepts("a store for a card whose key was deleted", await client.valid("store", card));
    },
  },
];
