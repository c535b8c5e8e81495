import { didOf, type KeyPair } from "../../wire/didery/keys.ts";
import type { Collection } from "../../wire/didery/messages.ts";
import { formatStamp } from "../../wire/didery/stamp.ts";
import { Write, type WriteParts } from "./write.ts";

/** Stamps lie a little in the past, in case a server distrusts the future. */
const AGE_SECONDS = 120;
const STEP_SECONDS = 10;

/** A fresh DID with as many keys as it turns out to need. It makes valid writes, and keeps no state of the server's. */
export class Identity {
  readonly did: string;
  readonly #keys: KeyPair[] = [];
  readonly #makeKey: () => KeyPair;
  readonly #born = Math.floor(Date.now() / 1000) - AGE_SECONDS;

  constructor(makeKey: () => KeyPair) {
    this.#makeKey = makeKey;
    this.did = didOf(this.key(0).publicKey);
  }

  key(index: number): KeyPair {
    this.#keys[index] ??= this.#makeKey();
    return this.#keys[index];
  }

  /** The first `count` public keys. */
  signers(count: number): string[] {
    return Array.from({ length: count }, (_, index) => this.key(index).publicKey);
  }

  /** The stamp of the event with this number, or one that is `seconds` later. */
  stamp(event: number, { seconds = 0, offsetMinutes = 0, fraction = "" } = {}): string {
    return formatStamp(this.#born + event * STEP_SECONDS + seconds, offsetMinutes, fraction);
  }

  inception(): Write {
    const fields = { changed: this.stamp(0), signer: 0, signers: this.signers(2) };
    return this.#write("an inception", "POST", "history", fields, { signer: this.key(0) });
  }

  /** The rotation that makes key `to` the current one. */
  rotation(to = 1): Write {
    const fields = { changed: this.stamp(to), signer: to, signers: this.signers(to + 2) };
    return this.#write("a rotation", "PUT", "history", fields, { signer: this.key(to - 1), rotation: this.key(to) });
  }

  /** The revocation of a history whose current key is `from`: signed like the next rotation, but pointing at null. */
  revocation(from = 0): Write {
    const fields = { signer: from + 2, signers: [...this.signers(from + 2), null] };
    return this.rotation(from + 1)
      .with(fields)
      .but({ name: "a revocation" });
  }

  /** The deletion of a history whose current key is `current`, with the body that the specification gives. */
  deletion(current = 0): Write {
    return this.#write("a history deletion", "DELETE", "history", {}, { signer: this.key(current) });
  }

  blobAddition(): Write {
    return this.blobUpdate(0).but({ name: "a blob addition", method: "POST" });
  }

  blobUpdate(version = 1): Write {
    const fields = {
      blob: Buffer.from(`one-time-pad, version ${version}.`).toString("base64url"),
      changed: this.stamp(version),
    };
    return this.#write("a blob update", "PUT", "blob", fields, { signer: this.key(0) });
  }

  blobDeletion(): Write {
    return this.#write("a blob deletion", "DELETE", "blob", {}, { signer: this.key(0) });
  }

  /** The write that makes this DID's record in a collection. */
  creation(collection: Collection): Write {
    return collection === "blob" ? this.blobAddition() : this.inception();
  }

  #write(name: string, method: WriteParts["method"], collection: Collection, fields: object, keys: WriteParts["keys"]) {
    return new Write({ name, method, collection, did: this.did, fields: { id: this.did, ...fields }, keys });
  }
}
