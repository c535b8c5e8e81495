import { isUtf8 } from "node:buffer";
import zlib from "node:zlib";
import { dig } from "../base/json.ts";
import { Reply } from "../model/reply.ts";
import { block } from "../model/signals.ts";
import { MAX_BODY_BYTES } from "./dispatcher.ts";

type Decoder = (bytes: Buffer, options: { maxOutputLength: number }) => Buffer;

/** What every supported version of Node can read. */
export const ACCEPT_ENCODING = "gzip, deflate, br";

export const TOO_LARGE = `the answer is larger than the ${MAX_BODY_BYTES / 1024 / 1024} MiB that sigconform reads`;

const DECODERS = new Map<string, (Decoder | undefined)[]>([
  ["gzip", [zlib.unzipSync]],
  ["x-gzip", [zlib.unzipSync]],
  // Some servers leave zlib's header out.
  ["deflate", [zlib.unzipSync, zlib.inflateRawSync]],
  ["br", [zlib.brotliDecompressSync]],
  ["zstd", [(zlib as { zstdDecompressSync?: Decoder }).zstdDecompressSync]],
]);

/** The reply with its body decoded. A body that we cannot read is no evidence, so it blocks the check. */
export function decoded(reply: Reply): Reply {
  const codings = ["content-encoding", "transfer-encoding"]
    .flatMap(
      (name) =>
        reply
          .header(name)
          ?.toLowerCase()
          .split(/\s*,\s*/) ?? [],
    )
    .filter((coding) => !["", "identity", "chunked"].includes(coding));
  if (codings.length === 0 || reply.body.length === 0) return reply;
  return new Reply(reply.status, reply.headers, codings.reduceRight(decode, reply.body), reply.body);
}

function decode(body: Buffer, coding: string): Buffer {
  for (const decoder of DECODERS.get(coding) ?? []) {
    try {
      if (decoder) return decoder(body, { maxOutputLength: MAX_BODY_BYTES });
    } catch (error) {
      if (dig(error, "code") === "ERR_BUFFER_TOO_LARGE") block(`once decompressed, ${TOO_LARGE}`);
    }
  }
  // A label such as "utf-8", or one that a gateway left on a body which it has decoded itself.
  if (isUtf8(body) && !/[^\P{Cc}\s]/u.test(body.toString())) return body;
  return block(`the answer is encoded as "${coding}" and could not be decoded; sigconform asks for ${ACCEPT_ENCODING}`);
}
