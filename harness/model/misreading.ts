/** A known mistake in how the signed bytes or the signature are made. */
export interface Misreading {
  id: string;
  /** What the mistaken side does, to follow "the server" or "the client": "hashes with SHA-1, where …". */
  slip: string;
  /** One sentence on how to fix it. */
  mend: string;
}
