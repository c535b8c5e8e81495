import { createHmac, randomUUID } from "node:crypto";
import { expect, test } from "vitest";
import { runSuite } from "../../library/index.ts";
import { cli } from "../support/cli.ts";
import { idsWith } from "../support/results.ts";
import { httpServer, inFrontOf, reference } from "../support/servers.ts";

const HMAC = { secret: "a secret for these tests", keyId: "https://client.example/actor#key" };
const run = (url, settings, more) => runSuite("rfc9421", { url, settings, runs: 1, ...more });
const messagesOf = ({ checks }) => checks.map(({ message }) => message).join("\n");
const keyOnly = (config) => reference("rfc9421", { config: { ...HMAC, statesPolicy: false, ...config } });

/** The proxy of these tests joins a field's lines, which only bs can tell. */
function expectOnlyJoinedLines(result) {
  expect(idsWith(result, "fail", "warn", "blocked", "error")).toEqual(["rfc9421/component/bs"]);
}

test("the policy is found from a key and its id, and no other keyid is a URL", async () => {
  const keyIds = new Set();
  const { url } = await inFrontOf((await keyOnly()).url, (request, _, forward) => {
    for (const [, id] of (request.headers["signature-input"] ?? "").matchAll(/keyid="([^"]*)"/g)) keyIds.add(id);
    return forward();
  });
  const result = await run(url, HMAC);
  const policy = Object.fromEntries(
    result.checks.flatMap(({ readings = [] }) => readings).map(({ topic, taken }) => [topic, taken]),
  );
  expect(policy).toMatchObject({
    "Required components": "@method @authority @path content-digest",
    "Required parameters": "created keyid",
    "created in the past": "accepted at 2 minutes, refused at 10 minutes",
    "Content compared with its digest": "yes",
    "A repeated nonce": "refused",
  });
  expect([...keyIds].filter((id) => !/^sigconform-unknown-\w+$/.test(id))).toEqual([HMAC.keyId]);
  expect(keyIds.size).toBeGreaterThan(1);
});

test("a tag and a nonce are taken from Accept-Signature", async () => {
  const issued = new Set();
  const { url } = await inFrontOf((await keyOnly()).url, (request, response, forward) => {
    const input = request.headers["signature-input"] ?? "";
    if (input.includes('tag="own"') && issued.delete(/nonce="([^"]*)"/.exec(input)?.[1])) return forward();
    const nonce = randomUUID();
    issued.add(nonce);
    const asked = `my=("@method" "@authority" "@path" "content-digest");tag="own";nonce="${nonce}"`;
    response.writeHead(401, { "Accept-Signature": asked }).end();
  });
  expectOnlyJoinedLines(await run(url, HMAC));
});

test("the user's query and headers are signed as they are sent", async () => {
  const server = await reference("rfc9421", { variant: "ucp-discovered" });
  const headers = {
    "UCP-Agent": 'profile="https://client.example/p"',
    "Signature-Agent": 'sig1="https://client.example"',
  };
  const result = await run(`${server.url}/orders?shop=a%2Fb`, server.target.settings, { headers });
  expect(result.verdict).toBe("conforms");
});

test("a server that speaks only draft-cavage is told so", async () => {
  const { url } = await httpServer(({ method, url, headers }, response) => {
    const base = `(request-target): ${method.toLowerCase()} ${url}\nhost: ${headers.host}\ndate: ${headers.date}\ndigest: ${headers.digest}`;
    const due = `signature="${createHmac("sha256", HMAC.secret).update(base).digest("base64")}"`;
    response.writeHead(headers.signature?.includes(due) ? 202 : 401).end();
  });
  const result = await run(url, HMAC);
  expect(messagesOf(result)).toContain("speaks only the older draft-cavage form");
  expect(idsWith(result, "pass", "fail")).toEqual([]);
});

test("a server that answers 200 to all passes nothing, unless acceptedText tells its answers apart", async () => {
  const server = await keyOnly({ publicUrl: "https://api.example" });
  const { url } = await inFrontOf(server.url, (_, response, forward) => {
    const writeHead = response.writeHead.bind(response);
    response.writeHead = (_, headers) => writeHead(200, { "content-type": headers["content-type"] });
    return forward();
  });
  const blind = await run(url, server.target.settings);
  expect(messagesOf(blind)).toContain("an unsigned request is accepted just as a signed one is");
  expect(idsWith(blind, "pass")).toEqual([]);
  expectOnlyJoinedLines(await run(url, { ...server.target.settings, acceptedText: "verified" }));
});

test.each([
  ["digest-unchecked", "rfc9421/digest/swapped-body"],
  ["nothing-required", "rfc9421/policy/covers-nothing"],
  ["expires-ignored", "rfc9421/time/expired"],
])("%s is reported as a forgery though no setting demands the rule", async (fault, id) => {
  const { target } = await reference("rfc9421", { fault, config: { statesPolicy: false } });
  const { checks } = await run(target.url, target.settings, { only: [id] });
  expect(checks.find((check) => check.id === id)).toMatchObject({ outcome: "warn", finding: { impact: "forgery" } });
});

test.each([
  ["algorithm=ed25519", "the key is for hmac-sha256"],
  ["profile=web-bot-auth", "the key is for hmac-sha256"],
  ["label=Sig", "label must be"],
  ['components=["Content-Type"]', "is not a component"],
])("%s is a usage error", async (setting, message) => {
  const { code, stderr } = await cli([
    "run",
    "rfc9421",
    (await keyOnly()).url,
    "--set",
    `secret=${HMAC.secret}`,
    "--set",
    setting,
  ]);
  expect(stderr).toContain(message);
  expect(code).toBe(2);
});

test("a stated field that the request lacks is named", async () => {
  const result = await run((await keyOnly()).url, { ...HMAC, components: ["x-tenant"] });
  expect(messagesOf(result)).toContain("the covered field x-tenant is absent; add it with --header");
  expect(result.verdict).toBe("incomplete");
});
