// A didery server that one request kills: the reference, behind a front that throws. Takes its port from PORT.
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { startReference } from "../../dist/harness/reference/start.js";
import reference from "../../dist/reference-impl/didery/index.js";

const backend = await startReference(reference);
createServer(async (request, response) => {
  const body = await buffer(request);
  if (request.method === "POST" && request.url === "/blob" && body.includes('"blob":7')) {
    throw new TypeError("blob.trim is not a function");
  }
  const headers = request.headers.signature === undefined ? {} : { signature: request.headers.signature };
  const answer = await fetch(backend.url + request.url, {
    method: request.method,
    headers,
    body: body.length > 0 ? body : undefined,
  });
  response.writeHead(answer.status, { "content-type": "application/json" }).end(await answer.text());
}).listen(Number(process.env.PORT), process.env.HOST ?? "127.0.0.1", () => console.log("fragile server is up"));
