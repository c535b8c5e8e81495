import { dig } from "../base/json.ts";
import type { Captured } from "../model/suite.ts";
import { type FormPart, headersOf, MULTIPART_TYPE, multipartOf, pathOf, type Reading } from "./reading.ts";

export function isHar(value: unknown): boolean {
  return Array.isArray(dig(value, "log", "entries"));
}

/** Each entry's readings. */
export function parseHar(har: unknown): Reading[][] {
  return (dig(har, "log", "entries") as unknown[]).map((entry) => {
    const request = dig(entry, "request");
    const url = textOf(dig(request, "url"));
    // HTTP/2 has pseudo-headers in the place of the request line.
    const lines = listOf(dig(request, "headers"))
      .map((pair) => [textOf(dig(pair, "name")).replace(/^:authority$/, "host"), textOf(dig(pair, "value"))] as const)
      .filter(([name]) => !name.startsWith(":"));
    const { headers, rawHeaders } = headersOf(lines);
    headers["content-type"] ??= textOf(dig(request, "postData", "mimeType"));
    const responseBody = bytesOf(dig(entry, "response", "content"));
    const head = { method: textOf(dig(request, "method")), path: pathOf(url), url, headers, rawHeaders, responseBody };
    const length = Number(headers["content-length"] ?? dig(request, "bodySize"));
    return readingsOf({ ...head, body: Buffer.alloc(0) }, dig(request, "postData"), length > 0 ? length : undefined);
  });
}

function readingsOf(head: Captured, postData: unknown, length: number | undefined): Reading[] {
  const [text, params] = [textOf(dig(postData, "text")), listOf(dig(postData, "params"))];
  if (text === "" && params.length > 0) return fromParams(head, params);
  const body = bytesOf(postData);
  const captured = { ...head, body };
  if (text === "") {
    const isMissing = length !== undefined || head.headers["transfer-encoding"] !== undefined;
    return [{ captured, problem: isMissing ? "its body was not saved in the HAR file" : undefined }];
  }
  // Some tools count characters, and some keep a compressed body decoded.
  const isWhole = [undefined, body.length, text.length].includes(length) || head.headers["content-encoding"];
  if (!isWhole) return [{ captured, problem: `the HAR file holds ${body.length} of its body's ${length} bytes` }];
  const isMangled = text.includes("\ufffd");
  return [{ captured, doubt: isMangled ? "the HAR file has lost bytes of the body that are not UTF-8" : undefined }];
}

/** Some tools keep a form's fields and not its bytes. */
function fromParams(head: Captured, params: unknown[]): Reading[] {
  const as = (type: string, body: Buffer, assumption: string): Reading => ({
    captured: { ...head, headers: { ...head.headers, "content-type": type }, body },
    assumption,
  });
  const pairs = params.map((param): [string, string] => [textOf(dig(param, "name")), textOf(dig(param, "value"))]);
  if (head.headers["content-type"]?.startsWith("multipart/")) {
    const lost = params.find(
      (param) => dig(param, "fileName") !== undefined && !/^[^\ufffd]+$/.test(textOf(dig(param, "value"))),
    );
    if (lost)
      return [{ captured: head, problem: `the file ${textOf(dig(lost, "fileName"))} was not saved in the HAR file` }];
    const parts = pairs.map(([name, content], at): FormPart => {
      return {
        name,
        content,
        filename: textOf(dig(params[at], "fileName")) || undefined,
        type: textOf(dig(params[at], "contentType")),
      };
    });
    return [as(MULTIPART_TYPE, Buffer.from(multipartOf(parts)), "the form was rebuilt from the HAR file's fields")];
  }
  const type = "application/x-www-form-urlencoded";
  const decoded = as(type, Buffer.from(new URLSearchParams(pairs).toString()), "the HAR file's fields are decoded");
  const encoded = as(
    type,
    Buffer.from(pairs.map((pair) => pair.join("=")).join("&")),
    "the HAR file's fields are still percent-encoded",
  );
  // The format does not say which they are, and exporters differ.
  const mayBeEncoded = pairs.flat().every((each) => /^([\w.~*!'()+-]|%[0-9a-f]{2})*$/i.test(each));
  return mayBeEncoded && !decoded.captured.body.equals(encoded.captured.body) ? [encoded, decoded] : [decoded];
}

function listOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}

function bytesOf(content: unknown): Buffer {
  const isBase64 = (dig(content, "encoding") ?? dig(content, "_encoding")) === "base64";
  return Buffer.from(textOf(dig(content, "text")), isBase64 ? "base64" : "utf8");
}

function textOf(value: unknown): string {
  return typeof value === "string" ? value : "";
}
