// What the three body formats have in common.

/** One named value of a body. */
export interface Entry {
  name: string;
  value: Buffer;
  /** Present on an upload. */
  filename?: string;
  /** Where it stands in the body. */
  start: number;
  end: number;
  /** What would stand there if it had another value. */
  rewrite(value: string): Buffer;
}

export interface Upload {
  name: string;
  filename: string;
  value: Buffer;
}

/** Its message continues "The body …". */
export class MalformedBody extends Error {}

export const MAX_ENTRIES = 256;

export function add(entries: Entry[], entry: Entry): void {
  if (entries.push(entry) > MAX_ENTRIES) throw new MalformedBody(`has more than ${MAX_ENTRIES} fields`);
}
