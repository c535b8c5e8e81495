import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { openWithPassword } from "../../wire/virgil/envelope.ts";
import { publicKeyForJson, publicKeyFromJson } from "../../wire/virgil/key-files.ts";
import { misreadings } from "../../wire/virgil/misreadings.ts";
import { envelopeIn, signRequest } from "../../wire/virgil/request.ts";
import { verifies } from "../../wire/virgil/signature.ts";
import { serve } from "../support/cli.ts";
import { bytes, known, privateKey, publicKey, requestOf } from "./recordings.ts";
import { ownerOf, quickReference } from "./targets.ts";

const IDENTITY = { type: "email", value: "a@example.test" };

async function post(server, { path, headers: { host: _, connection: __, "content-length": ___, ...headers }, body }) {
  const response = await fetch(new URL(path, server.url), { method: "POST", headers, body });
  const text = await response.text();
  return { status: response.status, headers: response.headers, text, json: /^[[{]/.test(text) && JSON.parse(text) };
}

/** A request to a neighbouring service, signed with the key if one is given. */
function ask(server, path, fields, key?) {
  const [requestId, body] = [randomUUID(), Buffer.from(JSON.stringify(fields))];
  const signed = key && {
    "x-virgil-request-id": requestId,
    "x-virgil-request-sign": signRequest({ requestId, plain: body, body }, key),
  };
  return post(server, {
    path,
    body,
    headers: { "x-virgil-access-token": server.target.settings.accessToken, ...signed },
  });
}

async function tokenFrom(server, token) {
  const { action_id } = (await ask(server, "/v1/verify", IDENTITY)).json;
  return (await ask(server, "/v1/confirm", { action_id, confirmation_code: "ABC123", token })).json;
}

const configFor = ({ accessToken, serviceCardId, serviceKey }) => ({
  accessTokens: [accessToken],
  serviceCardId,
  serviceKey: known.keys[serviceKey].privateKeyPem,
});

test.each(known.http.filter((flow) => flow.cardId))(
  "the requests of $client for the card key $cardKey work as recorded",
  async (flow) => {
    const card = {
      id: flow.cardId,
      publicKey: known.keys[flow.cardKey].publicKeyPem,
      identityValue: "alice@example.test",
    };
    const applicationPublicKeys = [known.keys[flow.tokenKey].publicKeyPem];
    const server = await quickReference({ config: { ...configFor(flow), cards: [card], applicationPublicKeys } });
    const answers = [];
    for (const exchange of flow.exchanges) answers.push(await post(server, requestOf(exchange)));
    expect(answers.map(({ status }) => status)).toEqual([200, 200, 200, 200]);
    expect(answers[0].json).toMatchObject(JSON.parse(flow.exchanges[0].response.body));
    const { plaintext, responsePlaintext } = flow.exchanges[2];
    const opened = openWithPassword(envelopeIn(Buffer.from(answers[2].text)), JSON.parse(plaintext).response_password);
    expect(opened.toString()).toBe(responsePlaintext);
    expect((await post(server, requestOf(flow.exchanges[1]))).json).toEqual({ code: 50020 });
  },
);

test("the SDK's recorded way from nothing to a card works, with signed responses", async () => {
  const flow = known.http.find(({ cardId }) => !cardId);
  const server = await quickReference({ config: configFor(flow) });
  const [verify, search, confirm, validate, create] = flow.exchanges.map(requestOf);
  const serviceKey = publicKeyFromJson((await post(server, search)).json[0].public_key.public_key);
  // The stand-in's action id and token give way to the ones that this server hands out.
  const send = async (request, recorded = "", fresh = "") => {
    const body = Buffer.from(request.body.toString().replace(recorded, fresh));
    const requestId = request.headers["x-virgil-request-id"];
    const signed = requestId && {
      "x-virgil-request-sign": signRequest({ requestId, plain: body, body }, privateKey(flow.cardKey)),
    };
    const { status, headers, text, json } = await post(server, {
      ...request,
      headers: { ...request.headers, ...signed },
      body,
    });
    const message = Buffer.from(headers.get("x-virgil-response-id") + text);
    expect([status, verifies(serviceKey, message, bytes(headers.get("x-virgil-response-sign")))]).toEqual([200, true]);
    return json;
  };
  const { action_id } = await send(verify);
  const { validation_token } = await send(confirm, JSON.parse(confirm.body).action_id, action_id);
  expect(await send(validate, "dG9rZW4=", validation_token)).toEqual({});
  const card = await send(create, "dG9rZW4=", validation_token);
  expect(card).toMatchObject({ identity: IDENTITY, public_key: { public_key: JSON.parse(create.body).public_key } });
  expect((await ask(server, "/v3/virgil-card/actions/search", { value: IDENTITY.value })).json).toEqual([card]);
  const owner = ownerOf(server.target, { id: card.id, privateKey: known.keys[flow.cardKey].privateKeyPem });
  expect((await owner.store()).status).toBe(200);
});

test("a token is for one identity and a number of uses, and a card needs its own key's signature", async () => {
  const server = await quickReference();
  const granted = await tokenFrom(server, { count_to_live: 2 });
  const statuses = [];
  for (const fields of [{ ...granted, value: "b@example.test" }, granted, granted, granted]) {
    statuses.push((await ask(server, "/v1/validate", fields)).status);
  }
  expect(statuses).toEqual([400, 200, 200, 400]);
  const card = { public_key: publicKeyForJson(publicKey("p256")), identity: IDENTITY };
  expect((await ask(server, "/v3/virgil-card", card, privateKey("p384"))).json).toEqual({ code: 50030 });
  expect((await ask(server, "/v3/virgil-card", { ...card, identity: granted }, privateKey("p256"))).json).toEqual({
    code: 90000,
  });
  const { action_id } = (await ask(server, "/v1/verify", IDENTITY)).json;
  expect((await ask(server, "/v1/confirm", { action_id, confirmation_code: "wrong" })).status).toBe(400);
});

describe("limits", () => {
  const FULL = { status: 500, text: '{"code":10000}' };

  test("a body of more than 64 KiB, and JSON nested too deeply", async () => {
    const { target } = await quickReference();
    const owner = ownerOf(target, target.settings.cards[0]);
    expect(await owner.send("store", { private_key: "A".repeat(50_000) })).toEqual({
      status: 413,
      text: '{"code":20000}',
    });
    const deep = JSON.parse("[".repeat(250) + "]".repeat(250));
    expect(await owner.send("delete", { deep })).toEqual({ status: 400, text: '{"code":20010}' });
  });

  test("stored bytes, which a delete frees again", async () => {
    const { target } = await quickReference({ config: { maxStoredBytes: 400 } });
    const [first, second] = target.settings.cards.map((card) => ownerOf(target, card));
    expect([(await first.store()).status, await second.store()]).toEqual([200, FULL]);
    await first.send("delete", {});
    expect((await second.store()).status).toBe(200);
  });

  test("request ids, cards, open verifications and tokens", async () => {
    const server = await quickReference({
      config: { maxRequestIds: 2, maxCards: 1, maxOpenVerifications: 1, maxTokens: 1 },
    });
    const card = { public_key: publicKeyForJson(publicKey("p256")), identity: IDENTITY };
    const create = () => ask(server, "/v3/virgil-card", card, privateKey("p256"));
    expect([await create(), await create()]).toMatchObject([{ status: 200 }, FULL]);
    expect(await ownerOf(server.target, server.target.settings.cards[0]).store()).toEqual(FULL);
    expect([await tokenFrom(server), await tokenFrom(server)]).toMatchObject([IDENTITY, { code: 10000 }]);
    const verify = () => ask(server, "/v1/verify", IDENTITY);
    expect([await verify(), await verify()]).toMatchObject([{ status: 200 }, FULL]);
  });
});

test("serve logs each refusal with its rule and the client's mistake, and answers with the bare code", async () => {
  const server = await serve("virgil");
  const [target] = parse(readFileSync(server.config, "utf8")).targets;
  for (const [id, rule, code] of [
    ["ciphertext-signed", "SIG-1", 50030],
    ["body-quoted", "ENC-2", 20000],
  ]) {
    const owner = ownerOf(
      target,
      target.settings.cards[0],
      misreadings.find((slip) => slip.id === id),
    );
    expect(await owner.store()).toEqual({ status: 400, text: `{"code":${code}}` });
    await server.printed(new RegExp(`refused POST /v3/private-key: ${rule}: .*\\(${id}\\)`));
  }
});
