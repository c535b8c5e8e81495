import { type Requirement, requirementsOf } from "../../harness/index.ts";

const vendors: typeof requirementsOf = (page, ...rows) =>
  requirementsOf(`Vendor's ${page}`, ...rows).map((rule) => ({ ...rule, claimedBy: "vendorApi" }));

// The specification says only how to sign. Refusals follow from its first sentence: signing is there to stop forgery.
export const requirements: Requirement[] = [
  ...requirementsOf(
    "Step 3: Construct signature",
    ["B-SIG-1", "MUST", "A request signed over POST, the path, request_id, access_key, tonce and payload is accepted."],
    ["B-SIG-2", "MUST", "Only RSA PKCS#1 v1.5 over SHA-256 counts as a signature."],
    ["B-SIG-3", "MUST", "The text is signed as UTF-8, so a payload beyond ASCII is accepted."],
    ["B-SIG-4", "MUST", "Any signature in standard padded Base64 on one line is read."],
    ["B-SIG-5", "MUST", "A request whose signature is missing, empty or wrong is refused, and changes nothing."],
    ["B-SIG-6", "MUST", "A signature holds only for the verb, path and values over which it was made."],
    ["B-SIG-7", "MUST", "The payload is verified as the text that was sent, however its JSON is laid out."],
    ["B-SIG-8", "SHOULD", "A request signed for POST is not served under another verb."],
    ["B-KEY-1", "MUST", "Only the key registered for access_key can sign for it."],
    ["B-KEY-2", "MUST", "A request whose access_key is unknown or missing is refused."],
  ),
  ...requirementsOf("Step 2: Upload RSA public key", [
    "B-KEY-3",
    "SHOULD",
    "A self-signed X.509 certificate with a 1024-bit RSA key can be registered.",
    { untestable: "Keys are registered in a dashboard, for which there is no API." },
  ]),
  ...requirementsOf("Step 3: Construct signature", [
    "B-FORM-3",
    "MAY",
    "The five values are accepted as a JSON object, with payload as an object in it.",
  ]),
  ...vendors(
    "SDKs",
    ["B-FORM-1", "MUST", "The five values are accepted as multipart/form-data fields."],
    ["B-FORM-2", "SHOULD", "The five values are accepted as a URL-encoded form."],
  ),
  ...requirementsOf("Vendor's request page", [
    "B-TIME-1",
    "MUST",
    "A tonce is accepted only within the window around the server's time, which is 300 s each way.",
    { claimedBy: "tonceWindow" },
  ]),
  ...vendors("request page", ["B-ID-1", "MAY", "A request_id that has been used is refused."]),
  ...vendors(
    "response page",
    ["B-RES-1", "MUST", "A success is 2xx, with JSON that has the request's request_id and data."],
    ["B-ERR-1", "MUST", "A failure is not 2xx, and has JSON with request_id, message and a timestamp in milliseconds."],
    ["B-ERR-2", "SHOULD", "Bad parameters get 400, an unknown path 404, a wrong verb 405 and a failed signature 500."],
    [
      "B-ERR-3",
      "SHOULD",
      "A body that is too large gets 413, and calls that are too frequent get 429.",
      { untestable: "Neither limit is stated, and a good guest does not search for them." },
    ],
  ),
  ...vendors(
    "API page",
    ["B-ATT-1", "MUST", "attestations gives each new attestation's number as the string data.no."],
    ["B-ATT-2", "MUST", "A repeated unique_id creates nothing, and gets the same number."],
    ["B-ATT-3", "MUST", "attestation shows what was stored under a number."],
    ["B-ATT-4", "MUST", "factoids adds to an attestation until it is completed, and is refused from then on."],
    ["B-ATT-5", "SHOULD", "An unknown attestation number is refused."],
    ["B-ATT-6", "SHOULD", "A read's fields chooses among identities, factoids and attachments, and leaves the rest."],
    ["B-ATT-7", "MUST", "A factoid whose unique_id the attestation already holds is not stored again."],
    ["B-FILE-1", "SHOULD", "Files that differ from the payload's signed checksums are refused."],
    ["B-FILE-2", "MUST", "Files that match the payload's SHA-256 checksums are accepted."],
    ["B-FILE-3", "SHOULD", "A read lists each factoid's files under that factoid's index."],
  ),
];
