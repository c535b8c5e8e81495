import { dig } from "../base/json.ts";
import type { Captured } from "../model/suite.ts";
import { collectHeaders, pathOf } from "./raw-http.ts";

export function isHar(value: unknown): boolean {
  return Array.isArray(dig(value, "log", "entries"));
}

export function parseHar(har: unknown): Captured[] {
  return (dig(har, "log", "entries") as unknown[]).map((entry) => {
    const request = dig(entry, "request");
    const postData = dig(request, "postData");
    const headers = collectHeaders(pairsOf(dig(request, "headers")));
    const fields = dig(postData, "text") === undefined ? pairsOf(dig(postData, "params")) : [];
    // Some tools keep a form's fields and not its bytes.
    if (fields.length > 0) headers["content-type"] = "application/x-www-form-urlencoded";
    headers["content-type"] ??= textOf(dig(postData, "mimeType"));
    return {
      method: textOf(dig(request, "method")),
      path: pathOf(textOf(dig(request, "url"))),
      headers,
      body: fields.length > 0 ? Buffer.from(new URLSearchParams(fields).toString()) : bytesOf(postData),
      responseBody: bytesOf(dig(entry, "response", "content")),
    };
  });
}

function pairsOf(list: unknown): [string, string][] {
  return Array.isArray(list) ? list.map((pair) => [textOf(dig(pair, "name")), textOf(dig(pair, "value"))]) : [];
}

function bytesOf(content: unknown): Buffer {
  const isBase64 = (dig(content, "encoding") ?? dig(content, "_encoding")) === "base64";
  return Buffer.from(textOf(dig(content, "text")), isBase64 ? "base64" : "utf8");
}

function textOf(value: unknown): string {
  return typeof value === "string" ? value : "";
}
