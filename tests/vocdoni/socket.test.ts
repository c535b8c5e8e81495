// WebSocket targets that misbehave: each ends the run with a true message, and none is put down to a bug of ours.
import { expect, test } from "vitest";
import { runSuite } from "../../library/index.ts";
import { checkIn, idsWith, linesWith } from "../support/results.ts";
import { httpServer, reference, tcpServer } from "../support/servers.ts";
import { QUICK, socketInFrontOf, socketServer } from "./support.ts";

const HASTY = { timeoutMs: 400, recoveryMs: 0, runs: 1 };
const TOO_LARGE = 9 * 1024 * 1024;

const asSocket = async (starting) => ({ url: (await starting).url.replace("http", "ws") });
const handshakeGets = (status, headers) => () =>
  asSocket(httpServer((_, response) => response.writeHead(status, headers).end("no")));
const rawAnswer = (text) => () => asSocket(tcpServer((socket) => socket.once("data", () => socket.write(text))));

const BAD_TARGETS = {
  "never answers the handshake": [() => asSocket(tcpServer(() => {})), /did not open within 400 ms/, HASTY],
  "never answers a message": [() => socketServer(() => {}), /no reply came within 400 ms/, HASTY],
  "sends only notices": [
    () => socketServer((_, socket) => socket.send('{"tick":1}')),
    /only 1 other message/,
    { timeoutMs: 2000 },
  ],
  "refuses the handshake": [handshakeGets(403), /handshake was answered with HTTP 403; .* --header$/],
  "wants a password": [
    handshakeGets(401, { "www-authenticate": "Basic" }),
    /handshake was answered with HTTP 401; .* --header$/,
  ],
  "serves only HTTP": [handshakeGets(200), /HTTP 200; check the path, or try an http URL/],
  "redirects the handshake": [handshakeGets(302, { location: "/elsewhere" }), /no redirect is followed/],
  "throttles the handshake": [
    handshakeGets(429, { "retry-after": "3600" }),
    /429 and asks for a wait of 3600 s; slow down with --rate/,
  ],
  "does not speak HTTP": [rawAnswer("SSH-2.0-x\r\n\r\n"), /not valid HTTP/],
  "gets the handshake wrong": [
    rawAnswer("HTTP/1.1 101 OK\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n\r\n"),
    /handshake is not valid/,
  ],
  "closes on a message": [
    () => socketServer((_, socket) => socket.close(1008)),
    /closed the WebSocket with code 1008$/,
  ],
  "hangs up on a message": [() => socketServer((_, socket) => socket.terminate()), /dropped the open WebSocket/],
  "resets on a message": [
    () => socketServer((_, __, { socket }) => socket.resetAndDestroy()),
    /dropped the open WebSocket/,
  ],
  "sends an oversized frame": [
    () => socketServer((_, socket) => socket.send(Buffer.alloc(TOO_LARGE))),
    /larger than the 8 MiB/,
  ],
  "sends a compression bomb": [
    () => socketServer((_, socket) => socket.send(Buffer.alloc(TOO_LARGE)), { perMessageDeflate: true }),
    /larger than the 8 MiB/,
  ],
  "sends text that is not UTF-8": [
    () => socketServer((_, socket) => socket.send(Buffer.of(255), { binary: false })),
    /invalid WebSocket frame/,
  ],
  "sends bytes that are no frame": [
    () => socketServer((_, __, { socket }) => socket.write("\x7f\x7fhello")),
    /invalid WebSocket frame/,
  ],
};

test.each(Object.keys(BAD_TARGETS))("a target that %s blocks every check, and says so", async (behaviour) => {
  const [start, message, options] = BAD_TARGETS[behaviour];
  const result = await runSuite("vocdoni", { url: (await start()).url, recoveryMs: 0, ...options });
  expect(linesWith(result, "pass", "fail", "warn", "error")).toEqual([]);
  expect(checkIn(result, "vocdoni/request/answered").message).toMatch(message);
});

/** Every way of matching an answer to its call: lone calls after a success or an error, a held socket, and in flight. */
const MATCHING = [
  "success",
  "error/unknown-method",
  "error/outer-id",
  "error/inner-id",
  "request/after-error",
  "auth/each-call",
  "auth/signature-reused",
];

async function through(deliver, options = {}) {
  const { target } = await reference("vocdoni");
  const { url } = await socketInFrontOf(target.url, deliver);
  const settings = { ...target.settings, pingPath: undefined };
  return runSuite("vocdoni", { url, settings, runs: 1, only: MATCHING, ...options });
}

test("a wrong id is a finding, and is not waited out", async () => {
  const result = await through((answer, socket) => socket.send(JSON.stringify({ ...JSON.parse(answer), id: "other" })));
  expect(linesWith(result, "error")).toEqual([]);
  expect(result.causes.map(({ checks }) => checks[0])).toEqual(["vocdoni/success/outer-id"]);
});

test.each([
  ["at once", (answer) => [answer, answer]],
  ["while the next call waits", (answer, previous) => (previous ? [previous, answer] : [answer])],
])("an answer that is sent again %s is not taken for the next call's", async (_, messagesFor) => {
  const result = await through((answer, socket) => {
    for (const message of messagesFor(answer, socket.previous)) socket.send(message);
    socket.previous = answer;
  });
  expect(idsWith(result, "fail", "warn", "error").filter((id) => id !== "vocdoni/success/in-flight")).toEqual([]);
});

test("a server that keeps a socket's first id is caught with several calls in flight", async () => {
  const result = await through(
    (answer, socket) => {
      const { id, response } = JSON.parse(answer);
      socket.firstId ??= id;
      socket.send(JSON.stringify({ id: socket.firstId, response: { ...response, request: socket.firstId } }));
    },
    { only: ["success/in-flight", "auth/stranger"] },
  );
  expect(idsWith(result, "fail")).toEqual(["vocdoni/success/in-flight"]);
  expect(idsWith(result, "pass")).toEqual(["vocdoni/auth/stranger"]);
});

test("closing the socket on broken JSON is no finding, and no pass", async () => {
  const deliver = (answer, socket) => (JSON.parse(answer).id === "" ? socket.close(1007) : socket.send(answer));
  const result = await through(deliver, { only: ["request/broken-json"] });
  expect(checkIn(result, "vocdoni/request/broken-json")).toMatchObject({
    outcome: "skip",
    message: expect.stringContaining("no refusal was seen"),
  });
});

test.each([
  ["at once", (socket) => socket.close(1000)],
  ["without a close frame", (socket) => socket.terminate()],
  [
    "a moment later, deaf meanwhile",
    (socket) => socket.removeAllListeners("message") && setTimeout(() => socket.close(), 5),
  ],
  ["a while later", (socket) => setTimeout(() => socket.close(1000), 40)],
])("a server that closes the socket after each answer, %s, conforms", async (_, close) => {
  const deliver = (answer, socket) => socket.send(answer, () => close(socket));
  const result = await through(deliver, { ...QUICK, only: undefined });
  expect(linesWith(result, "fail", "warn", "blocked", "error")).toEqual([]);
  for (const id of ["request/after-error", "auth/each-call", "success/in-flight"]) {
    expect(checkIn(result, `vocdoni/${id}`)).toMatchObject({
      outcome: "skip",
      message: expect.stringContaining("closes its WebSocket after each answer"),
      readings: [{ topic: "WebSocket" }],
    });
  }
});

test("closing the socket after an error earns one warning", async () => {
  const result = await through((answer, socket) => {
    socket.send(answer);
    if (!JSON.parse(answer).response.ok) socket.close(1008);
  });
  expect(linesWith(result, "fail", "blocked", "error")).toEqual([]);
  expect(idsWith(result, "warn")).toEqual(["vocdoni/request/after-error"]);
});

test("a short signature is found among the answers that other checks got", async () => {
  const deliver = (answer, socket) => socket.send(answer.replace(/("id":"007".*"signature":"0x)../, "$1"));
  const result = await through(deliver, { only: ["success/any-id", "signed-response/leading-zero"] });
  expect(idsWith(result, "fail")).toEqual(["vocdoni/signed-response/leading-zero"]);
});

test("a handshake that gets 429 is tried again", async () => {
  const { url: behind } = await reference("vocdoni");
  let handshakes = 0;
  const verifyClient = (_, decide) => decide(++handshakes % 2 === 0, 429, "Wait", { "Retry-After": "0" });
  const { url } = await socketInFrontOf(behind, undefined, { verifyClient });
  expect((await runSuite("vocdoni", { url, only: ["error/unknown-method"] })).verdict).toBe("conforms");
});

test("the user's headers go with the handshake", async () => {
  const deliver = (answer, socket, { headers }) => socket.send(headers["x-team"] === "a" ? answer : "no");
  const result = await through(deliver, { only: ["request/answered"], headers: { "X-Team": "a" } });
  expect(result.verdict).toBe("conforms");
});
