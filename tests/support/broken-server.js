// A didery server with two forgeries and two lines that crash: the reference, behind a careless front. Takes PORT.
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { startReference } from "../../dist/harness/reference/start.js";
import reference from "../../dist/reference-impl/didery/index.js";

const { rules } = reference;
const trustsSigner = reference.faults.find(({ id }) => id === "revocation-trusts-signer").rules(rules);
const backend = await startReference({ ...reference, rules: { ...rules, ...trustsSigner, requireDeletionBody() {} } });

function describe(bytes) {
  let fields;
  try {
    fields = JSON.parse(bytes);
  } catch {
    return "no JSON";
  }
  const { id, changed = "" } = fields;
  return `${id} as of ${changed.trim()}`;
}

createServer(async (request, response) => {
  const body = await buffer(request);
  console.log(request.method, request.url, describe(body));
  const headers = request.headers.signature === undefined ? {} : { signature: request.headers.signature };
  const answer = await fetch(backend.url + request.url, {
    method: request.method,
    headers,
    body: body.length > 0 ? body : undefined,
  });
  response.writeHead(answer.status, { "content-type": "application/json" }).end(await answer.text());
}).listen(Number(process.env.PORT), "127.0.0.1");
