import { type Requirement, requirementsOf } from "../../harness/index.ts";

// The specification has no RFC 2119 words. MUST is what it describes flatly; SHOULD is what only a code's name implies.
export const requirements: Requirement[] = [
  ...requirementsOf(
    "Request encryption",
    ["ENC-1", "MUST", "Each endpoint takes the base64 of an envelope for the service's card id and key."],
    ["ENC-2", "MUST", "A body that is plain, damaged or addressed to someone else gets 20000."],
    ["ENC-3", "MUST", "An envelope whose content is not JSON gets 20010."],
    ["ENC-4", "SHOULD", "Every format that VirgilCipher has written is read: KDF1 and KDF2, CBC and GCM."],
    ["ENC-5", "SHOULD", "The body is read as base64 whatever Content-Type it is labelled with."],
    ["ENC-6", "SHOULD", "The answer to a store or a delete does not show a private key in the clear."],
    ["ENC-7", "SHOULD", "The service finds its own among the recipients of an envelope, as VirgilCipher does."],
  ),
  ...requirementsOf(
    "Response decryption",
    ["GRAB-2", "MUST", "A grab's response is the base64 of an envelope for its response_password, and no other."],
    ["GRAB-5", "SHOULD", "Each response has a fresh content key, so that only its password opens it."],
  ),
  ...requirementsOf(
    "POST /private-key",
    ["PUT-1", "MUST", "A store that the card's key has signed gets 200."],
    ["PUT-4", "MUST", "A private key is opaque: any bytes are kept as they were sent."],
  ),
  ...requirementsOf(
    "POST /private-key/actions/grab",
    ["GRAB-1", "MUST", "An unsigned grab with the card's identity returns private_key and virgil_card_id as stored."],
    ["GRAB-3", "SHOULD", "A response_password that is absent, empty, or of 32 characters or more gets 20020."],
    ["GRAB-4", "MUST", "A response_password is used as it was sent, and any of up to 31 ASCII characters will do."],
    ["ID-2", "MUST", "Without a valid validation token no key is released; an invalid token gets 90000."],
    ["ID-4", "MUST", "A key is never released to an identity other than its card's."],
  ),
  ...requirementsOf(
    "POST /private-key/actions/delete",
    ["DEL-1", "MUST", "A delete that the card's key has signed gets 200, and leaves the card without a key."],
    ["DEL-2", "SHOULD", "A delete may carry request_sign_uuid, as the sample does."],
  ),
  ...requirementsOf("Private Key", [
    "CARD-4",
    "MUST",
    "Each card has a key of its own, which requests for other cards do not touch.",
  ]),
  ...requirementsOf(
    "Appendix A. Responses",
    ["ERR-1", "MUST", "A validation error has status 400, and a JSON object with its code."],
    ["ERR-2", "MAY", "An unknown controller gets 10010 and an unknown action 10020, and only POST is served."],
    [
      "ERR-3",
      "SHOULD",
      "An internal error has status 500 or 501, and code 10000.",
      { untestable: "No request makes a sound server fail." },
    ],
    ["ERR-4", "SHOULD", "Content or a member of the wrong JSON type is a request error."],
    ["PUT-2", "SHOULD", "A store without private_key gets 30010, and one that is not base64 gets 30020."],
    ["PUT-3", "SHOULD", "A store for a card that has a key gets 40030, and leaves that key in place."],
    ["CARD-1", "SHOULD", "A request without virgil_card_id gets 40000, and one that is no UUID gets 40010."],
    ["CARD-2", "SHOULD", "A card that the Public Keys service does not know gets 40040."],
    ["CARD-3", "SHOULD", "A grab or a delete for a card without a key gets 40020."],
    ["ID-1", "SHOULD", "A grab without its identity, type, value or token gets 60000, 60010, 60020 or 60030."],
    ["ID-3", "SHOULD", "A valid identity that is not the card's gets 40050."],
  ),
  ...requirementsOf(
    "Appendix B. X-VIRGIL-REQUEST-SIGN",
    [
      "SIG-1",
      "MUST",
      "A store or delete is refused unless the card's key signed its id and JSON; a forgery gets 50030.",
    ],
    ["SIG-2", "MUST", "The signature is verified over the id and the JSON as they were sent, in any layout."],
    ["SIG-3", "MUST", "Every ECDSA signature that VirgilSigner can make is valid: a high s, or a short r."],
  ),
  ...requirementsOf(
    "Appendix C. X-VIRGIL-REQUEST-ID",
    ["RID-1", "MUST", "A store or delete without a request id gets 50000, and one that is no UUID gets 50010."],
    ["RID-2", "SHOULD", "A request id that has been used gets 50020."],
    ["RID-3", "MAY", "An id is used up for all endpoints, so that a store cannot be replayed as a delete."],
  ),
  ...requirementsOf("Appendix D. X-VIRGIL-ACCESS-TOKEN", [
    "TOK-1",
    "MUST",
    "Each endpoint refuses a request without an access token, and an unknown token gets 90010.",
  ]),
];
