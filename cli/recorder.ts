// `serve --record`: each request with its answer, as a file that `explain` reads.
import { readdirSync } from "node:fs";
import { STATUS_CODES } from "node:http";
import { join } from "node:path";
import { assertWritable, OWNER_ONLY, writeAtomically } from "../harness/base/write-file.ts";
import { KEY_FLAGS, keyComment } from "../harness/capture/key-comments.ts";
import type { Handled } from "../harness/model/reference.ts";
import { toBuffer } from "../harness/model/request.ts";

export class Recorder {
  readonly #directory: string;
  readonly #keyFiles = new Map<string, string>();
  #number: number;

  /** Numbers go on from those in the folder, so that nothing is written over. */
  constructor(directory: string) {
    assertWritable(directory, []);
    this.#directory = directory;
    this.#number = readdirSync(directory).reduce((last, name) => Math.max(last, Number.parseInt(name, 10) || 0), 0);
  }

  /** Gives the file's path. */
  save({ request, response, keys }: Handled): string {
    const stem = String(++this.#number).padStart(4, "0");
    const comments = KEY_FLAGS.flatMap(([name, flag]) => {
      const key = keys[name];
      return key === undefined ? [] : keyComment(flag, this.#fileFor(key, `${stem}-${flag}.txt`));
    });
    const { method, path, query, body, headers, rawHeaders } = request;
    const lines = rawHeaders ?? Object.entries(headers).map(([name, value = ""]) => [name, value] as const);
    const content = Buffer.concat([
      Buffer.from(comments.join("")),
      message(`${method} ${path}${query && `?${query}`} HTTP/1.1`, lines, body),
      message(
        `HTTP/1.1 ${response.status} ${STATUS_CODES[response.status] ?? ""}`,
        Object.entries(response.headers ?? {}),
        toBuffer(response.body),
      ),
    ]);
    const file = join(this.#directory, `${stem}.http`);
    writeAtomically(file, content, OWNER_ONLY);
    return file;
  }

  #fileFor(key: string, name: string): string {
    if (!this.#keyFiles.has(key)) writeAtomically(join(this.#directory, name), key, OWNER_ONLY);
    this.#keyFiles.set(key, this.#keyFiles.get(key) ?? name);
    return this.#keyFiles.get(key) ?? name;
  }
}

/** The body is saved in one piece, so its length takes the place of chunks. */
function message(firstLine: string, headers: readonly (readonly [string, string])[], body: Buffer): Buffer {
  const kept = headers.filter(([name]) => !/^(transfer-encoding|content-length)$/i.test(name));
  const head = [firstLine, ...kept.map(([name, value]) => `${name}: ${value}`), `Content-Length: ${body.length}`];
  return Buffer.concat([Buffer.from(`${head.join("\r\n")}\r\n\r\n`, "latin1"), body, Buffer.from("\r\n")]);
}
