import { type Requirement, requirementsOf } from "../../harness/index.ts";

// The specification has no RFC 2119 words. MUST is what it states flatly; SHOULD is what it implies or only shows.
export const requirements: Requirement[] = [
  ...requirementsOf(
    "Signature Header",
    [
      "SIG-1",
      "MUST",
      "A padded base64url Ed25519 signature over the body's exact bytes is accepted in any JSON layout.",
    ],
    ["SIG-2", "MUST", "A signature by another key, or over other bytes, gets 401."],
    ["SIG-3", "MUST", "When a tag is repeated, only its last value counts."],
    ["SIG-4", "MUST", "Semicolons separate the tags, and one may end the header."],
    ["SIG-5", "MUST", "A write without the header, or without a tag that it needs, is refused."],
  ),
  ...requirementsOf(
    "Signature Schemes",
    ["SIG-6", "MUST", "The optional scheme tag may say EdDSA or Ed25519."],
    [
      "SIG-7",
      "MUST",
      "All signatures in a header use one scheme.",
      { untestable: "Only one scheme is defined, so none can be mixed in." },
    ],
  ),
  ...requirementsOf(
    "Add Rotation History",
    ["INC-1", "MUST", "An inception signed by its first key is stored and echoed."],
    ["INC-2", "MUST", "An inception or a rotation without id, changed, signer or signers is refused."],
    ["INC-3", "MUST", "An inception has signer 0 and at least two keys."],
    ["INC-4", "MUST", "A DID is incepted only once."],
    ["INC-5", "SHOULD", "The key inside the DID is the inception's first key."],
  ),
  ...requirementsOf(
    "Rotation Event",
    ["ROT-1", "MUST", "A rotation that appends a key, signed by the old and the new current key, gets 200."],
    ["ROT-2", "MUST", "Both of a rotation's signatures are by the keys that the stored history calls for."],
    ["ROT-3", "MUST", "A rotation of an unknown DID gets 404."],
    ["ROT-4", "MUST", "Stored keys are never replaced, reordered or dropped."],
    ["ROT-5", "MUST", "A rotation's signer is at least 1 and lies inside the list."],
    ["ROT-6", "SHOULD", "A rotation moves signer on by one, and leaves an unused key after it."],
  ),
  ...requirementsOf(
    "Key Revocation",
    ["REV-1", "MUST", "A rotation that appends null and points signer at it revokes the history."],
    ["REV-2", "MUST", "A revocation is held to a rotation's rules on fields, signatures, stored keys and stamps."],
    ["REV-3", "SHOULD", "Null appears only where signer points at it, and nothing follows a revocation."],
  ),
  ...requirementsOf(
    "Replay Attack Prevention",
    ["RPL-1", "MUST", "An update takes effect only if its changed stamp is a later instant than the stored one."],
    ["RPL-2", "SHOULD", "A stamp that is later by a fraction of a second counts as later."],
  ),
  ...requirementsOf(
    "Get Rotation History",
    ["GET-1", "MUST", "Reading a history gives an array with its latest accepted state, or 404 for an unknown DID."],
    ["GET-2", "SHOULD", "Both lists hold the stored records under data: histories as arrays, blobs as objects."],
  ),
  ...requirementsOf(
    "Delete Rotation History",
    ["DEL-1", "MUST", "A deletion signed by the current key gets the history back under deleted, and removes it."],
    ["DEL-2", "MUST", "Nobody but the holder of the current key can delete a history."],
    ["DEL-3", "MUST", "A deletion of a history or a blob needs id in its body, and gets 404 for an unknown DID."],
    ["DEL-4", "MAY", "A signed history or blob, which anyone can read back, does not pass for a deletion."],
  ),
  ...requirementsOf(
    "OTP Encrypted Private Key Store",
    ["BLB-1", "MUST", "Adding or updating a blob takes id, blob, changed and a signature by the key inside the DID."],
    ["BLB-2", "MUST", "Reading a blob gives the latest one unaltered, or 404 for an unknown DID."],
    ["BLB-3", "SHOULD", "A blob is added only once, and an update of an unknown DID gets 404."],
    ["BLB-4", "MUST", "The key's holder, and nobody else, can delete a blob, and gets it back under deleted."],
  ),
  ...requirementsOf(
    "Errors",
    ["VAL-1", "SHOULD", "A body that is not a JSON object, or has a field of the wrong type or form, gets 400."],
    ["VAL-2", "SHOULD", "A body whose id is not the URL's DID is refused."],
    ["ERR-1", "MUST", "An error's body is a JSON object with a title."],
    ["ERR-2", "SHOULD", "An error's title is the one that the table gives for its kind."],
    [
      "ERR-3",
      "SHOULD",
      "A failure to remove a record is titled Deletion Error.",
      { untestable: "No request can make storage fail." },
    ],
    ["RES-1", "SHOULD", "Answers are labelled application/json."],
    ["QRY-1", "MAY", "A broken query gets 400, titled Malformed Query String."],
  ),
];
