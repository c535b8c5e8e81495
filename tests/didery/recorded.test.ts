import { expect, test } from "vitest";
import { schemas } from "../../harness/index.ts";
import blobRequest from "../../schemas/didery/blob-request.json";
import deleteRequest from "../../schemas/didery/delete-request.json";
import historyRequest from "../../schemas/didery/history-request.json";
import parts from "../../schemas/didery/parts.json";
import suite from "../../suites/didery/index.ts";
import { messages } from "../../suites/didery/messages.ts";
import { exchanges, keys } from "../../vectors/didery/known-answers.json";
import { encodeSignature, keyOfDid, keyPair } from "../../wire/didery/keys.ts";
import { parseSignatureHeader } from "../../wire/didery/signature-header.ts";
import { reference } from "../support/servers.ts";

const pairs = Object.values(keys).map(({ seed }) => keyPair(Buffer.from(seed, "hex")));
const acceptedWrites = exchanges.filter(({ request, response }) => request.method !== "GET" && response.status < 300);

test("each recorded seed gives its public key", () => {
  expect(pairs.map((pair) => pair.publicKey)).toEqual(Object.values(keys).map((key) => key.publicKey));
});

test.each(acceptedWrites)(
  "we make the signature of $name byte for byte, and explain finds it valid",
  ({ name, request }) => {
    const body = Buffer.from(request.body);
    const ours = pairs.map((pair) => encodeSignature(pair.sign(body)));
    expect(ours).toContain(parseSignatureHeader(request.headers.Signature).get("signer"));
    // A deletion does not say which key is current.
    const key = { delete: keys.a2, "delete-revoked-id-and-vk": keys.b1 }[name]?.publicKey;
    const captured = { ...request, headers: { signature: request.headers.Signature }, body };
    const first = request.method === "DELETE" ? keyOfDid(JSON.parse(request.body).id) : undefined;
    expect(suite.explain(captured, { key: key ?? first }).valid).toBe(true);
  },
);

test("the upstream variant answers the whole recording as the upstream server did", async () => {
  const { url } = await reference("didery", { variant: "upstream" });
  for (const { name, request, response } of exchanges) {
    const answer = await fetch(url + request.path, request);
    const gist = (status, body) => ({ name, status, body: status < 300 ? body : body.title });
    expect(gist(answer.status, await answer.json())).toEqual(gist(response.status, JSON.parse(response.body)));
  }
});

test("every recorded message fits its schema", () => {
  const requests = schemas({ parts, history: historyRequest, blob: blobRequest, deletion: deleteRequest });
  for (const { name, request, response } of exchanges) {
    const [, collection, did] = request.path.split("?")[0].split("/");
    const form = request.method === "DELETE" ? "Deleted" : request.method === "GET" && !did ? "List" : "";
    expect(messages[response.status < 300 ? collection + form : "error"].matches(JSON.parse(response.body)), name).toBe(
      true,
    );
    if (response.status >= 300 || request.method === "GET") continue;
    expect(requests[form ? "deletion" : collection].matches(JSON.parse(request.body)), name).toBe(true);
  }
});
