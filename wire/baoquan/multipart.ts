// The built-in form parser will not do: it hides bytes that are not UTF-8, and does not say where a value stands.
import { add, type Entry, MalformedBody, type Upload } from "./form.ts";

const MAX_HEAD_BYTES = 8192;

export function boundaryOf(contentType: string): string | undefined {
  const [, quoted, bare] = /;\s*boundary=(?:"([^"]{1,200})"|([^\s;"]{1,200}))/i.exec(contentType) ?? [];
  return quoted ?? bare;
}

/** `lineEnd` is LF only for a file that an editor has changed. */
export function readMultipart(body: Buffer, boundary: string, lineEnd = "\r\n"): Entry[] {
  const text = body.toString("latin1");
  const delimiter = `${lineEnd}--${boundary}`;
  const entries: Entry[] = [];
  // The first delimiter needs no line end before it.
  const first = (lineEnd + text).indexOf(delimiter);
  if (first < 0) throw new MalformedBody("does not hold its boundary");
  for (let at = first + delimiter.length - lineEnd.length; !text.startsWith("--", at); ) {
    const end = text.indexOf(delimiter, at);
    if (end < 0) throw new MalformedBody("lacks its closing boundary");
    const blank = text.slice(at, Math.min(end, at + MAX_HEAD_BYTES)).indexOf(lineEnd + lineEnd);
    if (blank < 0) throw new MalformedBody("has a part without a blank line after its headers");
    const valueStart = at + blank + 2 * lineEnd.length;
    const head = text.slice(at, valueStart);
    add(entries, { ...namesIn(head), value: body.subarray(valueStart, end), start: at, end, rewrite: under(head) });
    at = end + delimiter.length;
  }
  return entries;
}

function namesIn(head: string): { name: string; filename?: string } {
  const [, disposition = ""] = /^content-disposition:(.*)$/im.exec(Buffer.from(head, "latin1").toString()) ?? [];
  const parameters = new Map(
    [...disposition.matchAll(/;[ \t]*([\w*]+)=(?:"((?:[^"\\]|\\.)*)"|([^\s;]*))/g)].map(
      ([, key = "", quoted, bare]) => [key.toLowerCase(), quoted ?? bare],
    ),
  );
  const name = parameters.get("name");
  if (name === undefined) throw new MalformedBody("has a part without a name");
  return { name, filename: parameters.get("filename") ?? parameters.get("filename*") };
}

function under(head: string): (value: string) => Buffer {
  return (value) => {
    const measured = head.replace(/^(content-length:[ \t]*)\d+/im, (_, name) => name + Buffer.byteLength(value));
    return Buffer.concat([Buffer.from(measured, "latin1"), Buffer.from(value)]);
  };
}

export function writeMultipart(
  fields: readonly [string, string][],
  uploads: readonly Upload[],
  boundary: string,
): Buffer {
  const part = (parameters: string, type: string | undefined, value: Buffer) => [
    Buffer.from(`--${boundary}\r\nContent-Disposition: form-data; ${parameters}\r\n`),
    Buffer.from(type ? `Content-Type: ${type}\r\n\r\n` : "\r\n"),
    value,
    Buffer.from("\r\n"),
  ];
  return Buffer.concat([
    // Without the label, Java servers read a field as Latin-1.
    ...fields.flatMap(([name, value]) =>
      part(`name="${name}"`, name === "payload" ? "text/plain; charset=UTF-8" : undefined, Buffer.from(value)),
    ),
    ...uploads.flatMap(({ name, filename, value }) =>
      part(`name="${name}"; filename="${filename}"`, "application/octet-stream", value),
    ),
    Buffer.from(`--${boundary}--\r\n`),
  ]);
}
