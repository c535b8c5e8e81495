// The recorded exchanges as a Postman collection, each with a status and a schema assertion.
import { isUtf8 } from "node:buffer";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { here, type Recorded } from "./processes.ts";

const read = (name: string) => JSON.parse(readFileSync(here(`../../schemas/didery/${name}`), "utf8"));

/** Newman's validator resolves no other files, so references are written out. */
function inlined(schema: unknown, file: string): unknown {
  if (typeof schema !== "object" || schema === null) return schema;
  if (Array.isArray(schema)) return schema.map((item) => inlined(item, file));
  const { $ref, $schema: _, $id: __, ...rest } = schema as { $ref?: string; $schema?: string; $id?: string };
  if ($ref === undefined)
    return Object.fromEntries(Object.entries(rest).map(([key, value]) => [key, inlined(value, file)]));
  const [name, pointer = ""] = $ref.split("#");
  const target = pointer
    .split("/")
    .slice(1)
    .reduce((parent, step) => parent[step], read(name || file));
  return inlined(target, name || file);
}

function schemaFor({ method, path, status }: Recorded) {
  const [, collection, did] = path.replace(/\?.*/, "").split("/");
  const form = method === "DELETE" ? "-deleted" : method === "GET" && !did ? "-list" : "";
  const name = `${status < 300 ? collection + form : "error"}.json`;
  return inlined(read(name), name);
}

export function writeCollection(exchanges: readonly Recorded[], folder: string) {
  const item = exchanges.map((exchange, at) => {
    const bytes = Buffer.from(exchange.body, "base64");
    if (!isUtf8(bytes)) writeFileSync(join(folder, `${at}.bin`), bytes);
    const exec = [
      `pm.test("status", () => pm.response.to.have.status(${exchange.status}));`,
      `pm.test("schema", () => pm.response.to.have.jsonSchema(${JSON.stringify(schemaFor(exchange))}));`,
    ];
    return {
      name: String(at),
      request: {
        method: exchange.method,
        url: `{{base}}${exchange.path}`,
        header: Object.entries(exchange.headers).map(([key, value]) => ({ key, value })),
        body: isUtf8(bytes)
          ? { mode: "raw", raw: bytes.toString() }
          : { mode: "file", file: { src: join(folder, `${at}.bin`) } },
      },
      event: [{ listen: "test", script: { exec } }],
    };
  });
  const path = join(folder, "collection.json");
  writeFileSync(path, JSON.stringify({ info: { name: "didery" }, item }));
  return path;
}
