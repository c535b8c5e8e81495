import type { Requirement } from "../../harness/index.ts";

const must = (id: string, section: string, rule: string): Requirement => ({ id, level: "MUST", section, rule });
const should = (...row: Parameters<typeof must>): Requirement => ({ ...must(...row), level: "SHOULD" });
const may = (...row: Parameters<typeof must>): Requirement => ({ ...must(...row), level: "MAY" });

const ENCRYPTION = "Request encryption";
const STORE = "POST /private-key";
const GRAB = "POST /private-key/actions/grab";
const DELETE = "POST /private-key/actions/delete";
const ERRORS = "Appendix A. Responses";
const SIGN = "Appendix B. X-VIRGIL-REQUEST-SIGN";
const REQUEST_ID = "Appendix C. X-VIRGIL-REQUEST-ID";

// The specification has no RFC 2119 words. MUST is what it describes flatly; SHOULD is what only a code's name implies.
export const requirements: Requirement[] = [
  must("ENC-1", ENCRYPTION, "Each endpoint takes the base64 of an envelope for the service's card id and key."),
  must("ENC-2", ENCRYPTION, "A body that is plain, damaged or addressed to someone else gets 20000."),
  must("ENC-3", ENCRYPTION, "An envelope whose content is not JSON gets 20010."),
  should("ENC-4", ENCRYPTION, "Every format that VirgilCipher has written is read: KDF1 and KDF2, CBC and GCM."),
  should("ENC-5", ENCRYPTION, "The body is read as base64 whatever Content-Type it is labelled with."),
  should("ENC-6", ENCRYPTION, "The answer to a store or a delete does not show a private key in the clear."),
  must("GRAB-2", "Response decryption", "A grab's response is the base64 of an envelope for its response_password."),
  should("GRAB-5", "Response decryption", "Each response has a fresh content key, so that only its password opens it."),

  must("PUT-1", STORE, "A store that the card's key has signed gets 200."),
  must("PUT-4", STORE, "A private key is opaque: any bytes are kept as they were sent."),
  must("GRAB-1", GRAB, "An unsigned grab with the card's identity returns private_key and virgil_card_id as stored."),
  should("GRAB-3", GRAB, "A response_password that is absent, empty, or of 32 characters or more gets 20020."),
  must("GRAB-4", GRAB, "A response_password is used as it was sent, and any of up to 31 ASCII characters will do."),
  must("ID-2", GRAB, "Without a valid validation token no key is released; an invalid token gets 90000."),
  must("ID-4", GRAB, "A key is never released to an identity other than its card's."),
  must("DEL-1", DELETE, "A delete that the card's key has signed gets 200, and leaves the card without a key."),
  should("DEL-2", DELETE, "A delete may carry request_sign_uuid, as the sample does."),
  must("CARD-4", "Private Key", "Each card has a key of its own, which requests for other cards do not touch."),

  must("ERR-1", ERRORS, "A validation error has status 400, and a JSON object with its code."),
  may("ERR-2", ERRORS, "An unknown controller gets 10010 and an unknown action 10020, and only POST is served."),
  {
    ...should("ERR-3", ERRORS, "An internal error has status 500 or 501, and code 10000."),
    untestable: "No request makes a sound server fail.",
  },
  should("ERR-4", ERRORS, "Content or a member of the wrong JSON type is a request error."),
  should("PUT-2", ERRORS, "A store without private_key gets 30010, and one that is not base64 gets 30020."),
  should("PUT-3", ERRORS, "A store for a card that has a key gets 40030, and leaves that key in place."),
  should("CARD-1", ERRORS, "A request without virgil_card_id gets 40000, and one that is no UUID gets 40010."),
  should("CARD-2", ERRORS, "A card that the Public Keys service does not know gets 40040."),
  should("CARD-3", ERRORS, "A grab or a delete for a card without a key gets 40020."),
  should("ID-1", ERRORS, "A grab without its identity, type, value or token gets 60000, 60010, 60020 or 60030."),
  should("ID-3", ERRORS, "A valid identity that is not the card's gets 40050."),

  must(
    "SIG-1",
    SIGN,
    "A store or delete is refused unless the card's key signed its id and JSON; a forgery gets 50030.",
  ),
  must("SIG-2", SIGN, "The signature is verified over the id and the JSON as they were sent, in any layout."),
  must("SIG-3", SIGN, "Every ECDSA signature that VirgilSigner can make is valid: a high s, or a short r."),
  must("RID-1", REQUEST_ID, "A store or delete without a request id gets 50000, and one that is no UUID gets 50010."),
  should("RID-2", REQUEST_ID, "A request id that has been used gets 50020."),
  may("RID-3", REQUEST_ID, "An id is used up for all endpoints, so that a store cannot be replayed as a delete."),
  must(
    "TOK-1",
    "Appendix D. X-VIRGIL-ACCESS-TOKEN",
    "Each endpoint refuses a request without an access token, and an unknown token gets 90010.",
  ),
];
