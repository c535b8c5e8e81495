// The checks and flaws that checks in several files refer to.

/** Without it a refused store says nothing about the request: the cards are few, and each is used many times. */
export const STORE_AGAIN = "virgil/delete/store-again";
export const REMOVES_KEY = "virgil/delete/removes-key";
export const RESPONSE_OPENS = "virgil/response/encrypted";
/** Where a plain grab goes wrong, so does every check that reads a key back. */
export const PLAIN_GRAB = ["virgil/grab/accepted", "virgil/grab/returns-key"];
export const ANY_LAYOUT = "virgil/signature/any-layout";

export const FLAW = {
  deletedKeyServed: "deleted-key-served",
  errorShape: "error-shape",
  keyInRefusal: "key-in-refusal",
  otherIdentity: "other-identity",
  unopenedResponse: "unopened-response",
} as const;
