// The least that any tool must do: send ready-made requests one after another, and read the answers.
import { readFileSync } from "node:fs";
import { Client } from "undici";

const [url = "", file = ""] = process.argv.slice(2);
const client = new Client(url);
for (const { method, path, headers, body, status } of JSON.parse(readFileSync(file, "utf8"))) {
  const answer = await client.request({
    method,
    path,
    headers,
    body: body ? Buffer.from(body, "base64") : null,
    reset: false,
  });
  await answer.body.text();
  if (answer.statusCode !== status) throw new Error(`${method} ${path} got ${answer.statusCode}, not ${status}`);
}
await client.close();
