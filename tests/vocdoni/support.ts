import { once } from "node:events";
import { createServer } from "node:http";
import { WebSocket, WebSocketServer } from "ws";
import { runSuite } from "../../library/index.ts";
import known from "../../vectors/vocdoni/known-answers.json" with { type: "json" };
import { writeEnvelope } from "../../wire/vocdoni/envelope.ts";
import { loadAccount } from "../../wire/vocdoni/keys.ts";
import { AS_SPECIFIED } from "../../wire/vocdoni/signing.ts";
import { stringify } from "../../wire/vocdoni/stringify.ts";
import { listening, reference } from "../support/servers.ts";

export { known };

export const [client, stranger, gateway] = ["client", "stranger", "gateway"].map((name) =>
  loadAccount(known.keys[name].privateKey, name),
);

/** A reference server that has the keys of the recordings. */
export const RECORDED_KEYS = { privateKey: gateway.privateKey, whitelist: [client.address] };

export const QUICK = { runs: 1, seed: 1, skip: ["auth/leading-zero"] };

export async function run(serving, options = QUICK, settings = {}) {
  const { target } = await reference("vocdoni", serving);
  return runSuite("vocdoni", { ...target, settings: { ...target.settings, ...settings }, ...options });
}

export const addFile = (fields = {}) => ({
  method: "addFile",
  type: "ipfs",
  content: "aGk=",
  timestamp: Math.floor(Date.now() / 1000),
  ...fields,
});

export function signedCall(request, { signing = AS_SPECIFIED, account = client, text = stringify(request) } = {}) {
  const message = { id: "a-1", payload: JSON.parse(text), sent: Buffer.from(text) };
  const signature = signing.encode(account.sign(signing.hash(signing.preimage(signing.text(message)))));
  return writeEnvelope("request", message.id, text, signature);
}

/** A call that is unsorted and holds something for every mistake to get wrong. */
export function callWithSlip(signing, account = client) {
  const request = addFile({
    name: "é🙂 <a/b>",
    Zone: { b: 1, a: 2 },
    timestamp: signing.timestamp(Date.now()),
  });
  return signedCall(request, { signing, account, text: JSON.stringify(request) });
}

export const post = async (url, body) => (await fetch(url, { method: "POST", body })).json();

export async function connect(url) {
  const socket = new WebSocket(url.replace(/^http/, "ws"));
  await once(socket, "open");
  const call = async (body) => {
    socket.send(body);
    return JSON.parse((await once(socket, "message"))[0]);
  };
  return { socket, call };
}

/** `handle` gets each message, the socket, and the raw connection. */
export function socketServer(handle, { server = createServer(), scheme = "ws", ...options } = {}) {
  new WebSocketServer({ server, ...options }).on("connection", (socket, request) => {
    socket.on("error", () => {}).on("message", (data) => handle(data.toString(), socket, request));
  });
  return listening(server, scheme);
}

/** A WebSocket front, with no Date in its handshake, for a reference server. */
export const socketInFrontOf = (url, deliver = (answer, socket) => socket.send(answer), options = {}) =>
  socketServer(async (body, socket, request) => {
    const answer = await fetch(url, { method: "POST", body }).then(
      (response) => response.text(),
      () => "",
    );
    deliver(answer, socket, request);
  }, options);
