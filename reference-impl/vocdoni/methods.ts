// The specification defines no method. These are the gateway's, as dvote-js calls them.
import { sha256 } from "../../wire/vocdoni/signing.ts";
import { Refusal } from "./refusal.ts";

export type Fields = Record<string, unknown>;

export interface Method {
  isProtected: boolean;
  /** The request's fields besides `method` and `timestamp`. */
  fields: readonly string[];
  run(request: Fields): Fields;
}

export interface Limits {
  maxFiles: number;
  maxStoredBytes: number;
}

/** What the log says in place of a requirement, since none covers a method's own fields. */
export const METHOD_RULE = "file API";

export function gatewayMethods(limits: Limits): ReadonlyMap<string, Method> {
  const files = new Map<unknown, { content: Buffer; isPinned: boolean }>();
  let storedBytes = 0;

  const fileAt = (uri: unknown) => {
    const file = files.get(uri);
    if (!file) throw new Refusal(METHOD_RULE, "No file has this uri");
    return file;
  };
  const addFile = ({ type, content: base64 }: Fields) => {
    if (type !== "ipfs") throw new Refusal(METHOD_RULE, "The type must be ipfs");
    const content = Buffer.from(typeof base64 === "string" ? base64 : "", "base64");
    if (content.toString("base64") !== base64) throw new Refusal(METHOD_RULE, "The content must be padded base64");
    const uri = `ipfs://${sha256(content).toString("hex", 0, 16)}`;
    if (!files.has(uri)) {
      const isFull = files.size >= limits.maxFiles || storedBytes + content.length > limits.maxStoredBytes;
      if (isFull) throw new Refusal("limit", "The store is full");
      storedBytes += content.length;
    }
    files.set(uri, { content, isPinned: true });
    return { uri };
  };
  const pinList = () => {
    const pins = [...files].filter(([, file]) => file.isPinned).map(([uri]) => [uri, "recursive"]);
    return { files: Buffer.from(JSON.stringify(Object.fromEntries(pins))).toString("base64") };
  };
  const pinning = (isPinned: boolean): Method => ({
    isProtected: true,
    fields: ["uri"],
    run({ uri }) {
      fileAt(uri).isPinned = isPinned;
      return {};
    },
  });
  const info: Method = { isProtected: false, fields: [], run: () => ({ apiList: ["file"], health: 100 }) };

  return new Map(
    Object.entries({
      getInfo: info,
      getGatewayInfo: info,
      addFile: { isProtected: true, fields: ["type", "name", "content"], run: addFile },
      fetchFile: {
        isProtected: false,
        fields: ["uri"],
        run: ({ uri }: Fields) => ({ content: fileAt(uri).content.toString("base64") }),
      },
      pinList: { isProtected: true, fields: [], run: pinList },
      pinFile: pinning(true),
      unpinFile: pinning(false),
    }),
  );
}
