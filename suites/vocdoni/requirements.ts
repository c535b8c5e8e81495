import { requirementsOf } from "../../harness/index.ts";

/** By section of the specification, which has no RFC 2119 words: the levels follow its wording. */
export const requirements = [
  ...requirementsOf(
    "Request",
    ["V-REQ-1", "MUST", "A call with an id and a known method is answered."],
    ["V-REQ-2", "MUST", "A call without a request, or without a method in it, does not succeed."],
    ["V-REQ-3", "MAY", "A call without an id is refused."],
    ["V-REQ-4", "MAY", "A field that the method does not define is either ignored or refused with an error."],
  ),
  ...requirementsOf(
    "Success",
    ["V-RES-1", "MUST", "Every answer's outer id is the call's id, whatever string that is."],
    ["V-RES-2", "MUST", "Every answer has a response object whose request member is the call's id."],
    ["V-RES-3", "MUST", "A success has the boolean ok set to true."],
  ),
  ...requirementsOf(
    "Error",
    ["V-ERR-1", "MUST", "A failure has the boolean ok set to false, and a message that is a string."],
    ["V-ERR-2", "MUST", "An unknown method gets an error envelope."],
  ),
  ...requirementsOf(
    "Authentication",
    ["V-AUTH-1", "MUST", "A whitelisted key's Ethereum signature over the sorted request is accepted."],
    ["V-AUTH-6", "MAY", "A raw signature, made without the Ethereum prefix, is accepted as well."],
    ["V-AUTH-7", "MAY", "A signature is also read without 0x, with v as 0 or 1, and in upper case."],
  ),
  ...requirementsOf(
    "Authenticated Requests",
    ["V-AUTH-2", "MUST", "A protected method refuses a call whose signature is missing, empty or malformed."],
    ["V-AUTH-3", "MUST", "A protected method refuses a good signature by a key that is not whitelisted."],
    ["V-AUTH-4", "MUST", "A protected method refuses a request that differs from the one that was signed."],
    ["V-AUTH-5", "SHOULD", "A request may travel in any key order and layout when its sorted text was signed."],
    ["V-AUTH-8", "MAY", "Text that Go and JavaScript serialise differently is accepted as JavaScript writes it."],
    ["V-TIME-1", "SHOULD", "A protected method refuses a timestamp that is absent or more than 10 s from its clock."],
    ["V-TIME-2", "MUST", "A current timestamp is accepted."],
    ["V-TIME-3", "SHOULD", "A timestamp within the 10 s is accepted on either side of the clock."],
  ),
  ...requirementsOf(
    "Authenticated Responses",
    ["V-SIG-1", "MAY", "Responses are signed."],
    ["V-SIG-2", "MUST", "A response's signature, where it has one, is the server's over that response."],
    ["V-SIG-3", "SHOULD", "A signed response has a current timestamp, and is signed with its keys sorted."],
  ),
  ...requirementsOf(
    "Not in the specification: what the vendor's clients rely on",
    ["V-X-1", "MAY", "Every answer, errors included, is signed and has HTTP status 200."],
    ["V-X-2", "MAY", "GET /ping is answered with 200 and the text pong."],
    ["V-X-3", "MAY", "A public call may carry a timestamp and an empty signature."],
  ),
];
