// Command lines for a POSIX shell. They are plain ASCII on one line, whatever bytes they carry.
import type { RecordedExchange } from "../harness/model/result.ts";
import { toBytes } from "./text.ts";

const PRINTABLE = /^[ -~]*$/;

export function shellWord(text: string, encoding: BufferEncoding = "utf8"): string {
  if (/^[\w@%+=:,./-]+$/.test(text)) return text;
  return PRINTABLE.test(text) ? `'${text.replaceAll("'", "'\\''")}'` : `"$(${printf(Buffer.from(text, encoding))})"`;
}

function printf(bytes: Buffer): string {
  const octal = (byte: string) => `\\${byte.charCodeAt(0).toString(8).padStart(3, "0")}`;
  return `printf '${bytes.toString("latin1").replace(/[^ -~]|['%\\]|^-/g, octal)}'`;
}

/** Sends the same bytes again. Undefined for a WebSocket, which curl cannot drive. */
export function curlLine({ request, response }: RecordedExchange): string | undefined {
  if (request.method === "WS" || response?.status === 101) return undefined;
  const body = request.body && toBytes(request.body);
  const isPlain = body !== undefined && PRINTABLE.test(body.toString("latin1"));
  const sent = Object.keys(request.headers).map((name) => name.toLowerCase());
  // A name with a bare colon switches curl's own header off, and one with a semicolon sends it empty.
  const suppressed = ["Accept", "User-Agent", ...(body ? ["Content-Type"] : [])].filter(
    (name) => !sent.includes(name.toLowerCase()),
  );
  const headers = [
    ...(request.headerLines ?? Object.entries(request.headers)).map(([name, value]) =>
      value === "" ? `${name};` : `${name}: ${value}`,
    ),
    ...suppressed.map((name) => `${name}:`),
    ...(!body && /^(POST|PUT|PATCH)$/.test(request.method) ? ["Content-Length: 0"] : []),
  ];
  return [
    body && !isPlain && `${printf(body)} |`,
    // After -X HEAD, curl would wait for a body.
    `curl -sSig --path-as-is ${request.method === "HEAD" ? "--head" : `-X ${shellWord(request.method)}`} --url ${shellWord(request.url)}`,
    sent.includes("accept-encoding") && "--compressed",
    ...headers.map((header) => `-H ${shellWord(header, "latin1")}`),
    body && (isPlain ? `--data-raw ${shellWord(body.toString())}` : "--data-binary @-"),
  ]
    .filter(Boolean)
    .join(" ");
}
