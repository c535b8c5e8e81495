// Why a body is not the JSON object in UTF-8 that a server reads.
import { isUtf8 } from "node:buffer";
import { unzipSync } from "node:zlib";
import { isObject, type Misreading, parseJson } from "../../harness/index.ts";

export interface Unreadable {
  /** Follows "the body is". */
  what: string;
  misreading: Misreading;
  /** The bytes that the client may have had before they were changed, and what to call them. */
  meant?: Buffer;
  form?: string;
}

const MAX_UNZIPPED_BYTES = 1 << 20;

/** The bytes 0x80 to 0x9f, where Windows-1252 differs from Latin-1. Some versions of Node decode it as Latin-1. */
const WINDOWS_1252 = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";

export function whyUnreadable(body: Buffer): Unreadable | undefined {
  if (isObject(parseJson(body))) return undefined;
  const unzipped = unzip(body);
  if (unzipped) {
    const slip = "sends the body compressed, where the spec has plain JSON";
    const misreading = { id: "body-compressed", slip, mend: "Send the body without compression." };
    return { what: "compressed", misreading, meant: unzipped, form: "the body before compression" };
  }
  const [encoding, text] = decode(body) ?? [];
  if (text !== undefined) {
    const slip = `sends the body in ${encoding}, where JSON is UTF-8`;
    const misreading = {
      id: "body-not-utf-8",
      slip,
      mend: "Encode the body as UTF-8, then sign and send those bytes.",
    };
    return {
      what: `not UTF-8 (it reads as ${encoding})`,
      misreading,
      meant: Buffer.from(text),
      form: "its UTF-8 form",
    };
  }
  const what = parseJson(body) === undefined ? "not JSON" : "JSON, but not an object";
  const mend = "Send one JSON object, and see that no shell takes its quotes away or cuts it short.";
  return { what, misreading: { id: "body-not-json", slip: `sends a body that is ${what}`, mend } };
}

function unzip(body: Buffer): Buffer | undefined {
  try {
    return unzipSync(body, { maxOutputLength: MAX_UNZIPPED_BYTES });
  } catch {
    return undefined;
  }
}

function decode(body: Buffer): [encoding: string, text: string] | undefined {
  const start = body.toString("hex", 0, 2);
  if (start === "fffe" || start === "7b00") return ["UTF-16", new TextDecoder("utf-16le").decode(body)];
  if (start === "feff" || start === "007b") return ["UTF-16", new TextDecoder("utf-16be").decode(body)];
  if (isUtf8(body)) return undefined;
  const text = body
    .toString("latin1")
    .replace(/[\x80-\x9f]/g, (each) => WINDOWS_1252.charAt(each.charCodeAt(0) - 0x80));
  return ["the encoding Windows-1252 or another legacy code page", text];
}
