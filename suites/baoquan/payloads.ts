import { isUtf8 } from "node:buffer";
import { randomUUID } from "node:crypto";
import { bytesOf, dig, isObject, parseJson, UsageError } from "../../harness/index.ts";
import { attachmentField, checksumOf } from "../../wire/baoquan/attachments.ts";
import type { Upload } from "../../wire/baoquan/form.ts";

export type Payload = Record<string, unknown>;

/** A whole attestation under the template of the specification's sample. */
export const DEFAULT_PAYLOAD: Payload = {
  unique_id: "renewed",
  template_id: "2hSWTZ4oqVEJKAmK2RiyT4",
  identities: { MO: "10000000000" },
  factoids: [{ unique_id: "renewed", type: "user", data: { name: "sigconform" } }],
};

/** The > tells Go's way of writing JSON from others that sort their keys. */
const PLAIN_TEXT = "sigconform 1>0";

/** Makes fresh payloads from the one in the settings. */
export class Payloads {
  readonly #model: Payload;
  readonly #textPath: string[];

  constructor(given: unknown = DEFAULT_PAYLOAD, textField?: string) {
    this.#model = readModel(given);
    this.#textPath = textField?.split(".") ?? defaultTextPath(this.#model);
    if (textField !== undefined && typeof dig(this.#model, ...this.#textPath) !== "string") {
      throw new UsageError(`textField names "${textField}", but the payload has no text there`);
    }
    if (this.#textPath.at(-1) === "unique_id")
      throw new UsageError("textField cannot be a unique_id, which is renewed");
  }

  fresh(text = PLAIN_TEXT): Payload {
    return this.withText(renewed(this.#model), text);
  }

  withText(payload: Payload, text: string): Payload {
    const copy = structuredClone(payload);
    Object.assign(dig(copy, ...this.#textPath.slice(0, -1)) as object, { [this.#textPath.at(-1) ?? ""]: text });
    return copy;
  }

  /** Fresh factoids, with the first repeated until there are at least `count`. */
  factoids(text?: string, count = 0): unknown[] {
    const fresh = (): unknown[] => [this.fresh(text).factoids ?? []].flat();
    const factoids = fresh();
    while (factoids.length > 0 && factoids.length < count) factoids.push(fresh()[0]);
    return factoids;
  }

  /** An attestation with a factoid for each list of files, and the uploads that go with it. */
  withFiles(files: readonly (readonly Buffer[])[]): { payload: string; uploads: Upload[] } {
    const factoids = this.factoids(undefined, files.length);
    const attachments = Object.fromEntries(files.map((list, index) => [index, list.map(checksumOf)]));
    const uploads = files.flatMap((list, index) =>
      list.map((value, at) => ({ name: attachmentField(index), filename: `file-${index}-${at}.txt`, value })),
    );
    return { payload: JSON.stringify({ ...this.fresh(), factoids, attachments }), uploads };
  }
}

function renewed(payload: Payload): Payload {
  return JSON.parse(JSON.stringify(payload), (key, value) => (key === "unique_id" ? randomUUID() : value));
}

function readModel(given: unknown): Payload {
  if (typeof given === "string" && !isUtf8(bytesOf(given))) {
    throw new UsageError("payload is not UTF-8 or UTF-16, but perhaps a legacy code page; save it as UTF-8");
  }
  const model = typeof given === "string" ? parseJson(given) : given;
  if (!isObject(model))
    throw new UsageError(`payload must be a JSON object or a file that holds one${whyNotJson(given)}`);
  JSON.stringify(model, (key, value) => {
    if (typeof value !== "number" || Math.abs(value) <= Number.MAX_SAFE_INTEGER) return value;
    throw new UsageError(`payload has a number under "${key}" that is too large to keep exactly; put it in quotes`);
  });
  return model;
}

function whyNotJson(text: unknown): string {
  try {
    JSON.parse(String(text));
    return "";
  } catch (error) {
    const [, position] = /position (\d+)/.exec(String(error)) ?? [];
    return position ? `; its line ${String(text).slice(0, Number(position)).split("\n").length} is not valid JSON` : "";
  }
}

/** The first text in the first factoid's data. A payload that has none gets one. */
function defaultTextPath(model: Payload): string[] {
  const data = dig(model, "factoids", 0, "data");
  if (!isObject(data)) return ["remark"];
  const name = Object.keys(data).find((key) => key !== "unique_id" && typeof data[key] === "string");
  return ["factoids", "0", "data", name ?? "remark"];
}
