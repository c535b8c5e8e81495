// Faults in what the application demands, and in what the server sends.
import { componentOf } from "../../../wire/rfc9421/components.ts";
import { digestMatches, HASHES } from "../../../wire/rfc9421/digest.ts";
import { fieldOf } from "../../../wire/rfc9421/message.ts";
import { mistakeNamed } from "../../../wire/rfc9421/misreadings.ts";
import { withMistake } from "../../../wire/rfc9421/mistake.ts";
import type { Request } from "../rules.ts";
import { type Bug, fault } from "./fault.ts";

const digestOf = (request: Request) => fieldOf(request, "content-digest") ?? "";
const digestUnless =
  (isExempt: (request: Request) => boolean): Bug["rules"] =>
  ({ checkDigest }) => ({ checkDigest: (request) => (isExempt(request) ? undefined : checkDigest(request)) });

export const policyFaults: Bug[] = [
  fault(
    "signature-optional",
    "H-APP-1",
    "forgery",
    "Lets a request without a signature through",
    () => ({ unsigned() {} }),
    {
      except: { blocks: "Where unsigned requests are accepted, no acceptance says anything about a signature." },
    },
  ),
  fault("nothing-required", "H-APP-1", "forgery", "Takes a signature whatever it covers", () => ({
    checkCoverage() {},
  })),
  fault(
    "digest-need-not-be-covered",
    "H-APP-1",
    "forgery",
    "Does not insist that the digest is covered",
    ({ checkCoverage }) => ({
      checkCoverage: (components, ...rest) => checkCoverage([...components, componentOf("content-digest")], ...rest),
    }),
  ),
  fault("created-optional", "H-APP-2", "leniency", "Takes a signature without created", () => ({
    checkParameters() {},
  })),
  fault("any-age", "H-APP-3", "forgery", "Takes a signature of any age", () => ({ checkAge() {} })),
  fault(
    "age-in-milliseconds",
    "H-APP-3",
    "forgery",
    "Compares seconds with a window in milliseconds",
    ({ checkAge }) => ({ checkAge: (seconds, window) => checkAge(seconds, window * 1000) }),
  ),
  fault("any-future", "H-APP-3", "leniency", "Takes a signature from the future", () => ({ checkLead() {} })),
  fault("expires-ignored", "H-APP-10", "forgery", "Never reads expires", () => ({ checkExpiry() {} })),
  fault("nonce-forgotten", "H-APP-4", "forgery", "Does not remember nonces", () => ({ checkNonce() {} })),
  fault("any-tag", "H-APP-5", "forgery", "Takes any tag", () => ({ checkTag() {} }), { config: { profile: "gnap" } }),
  fault(
    "profile-refused",
    "H-REQ-1",
    "rejection",
    "Demands expires, which its stated policy does not",
    ({ checkParameters }) => ({
      checkParameters: (parameters, profile) =>
        checkParameters(parameters, { ...profile, parameters: [...profile.parameters, "expires"] }),
    }),
  ),
  fault("digest-unchecked", "H-DIG-1", "forgery", "Never compares the content with its digest", () => ({
    checkDigest() {},
  })),
  fault(
    "sha-512-unchecked",
    "H-DIG-1",
    "forgery",
    "Passes over a digest that is not sha-256",
    digestUnless((request) => !digestOf(request).includes("sha-256")),
  ),
  fault(
    "empty-body-unchecked",
    "H-DIG-1",
    "forgery",
    "Checks the digest only if there is content",
    digestUnless(({ body }) => body.length === 0),
  ),
  fault(
    "md5-trusted",
    "H-DIG-2",
    "leniency",
    "Relies on an md5 digest",
    digestUnless((request) => digestMatches(digestOf(request), request.body, [...HASHES, "md5"])[0] === true),
  ),
  fault("body-trimmed", "H-DIG-4", "forgery", "Trims the content before it hashes it", ({ checkDigest }) => ({
    checkDigest: (request) => checkDigest({ ...request, body: Buffer.from(request.body.toString().trim()) }),
  })),
  fault(
    "response-line-feed",
    "H-RES-1",
    "form",
    "Ends the base of a response with a line feed",
    ({ responseDialect }) => ({
      responseDialect: withMistake(responseDialect, mistakeNamed("final-line-feed")),
    }),
  ),
  fault(
    "response-unbound",
    "H-RES-2",
    "form",
    "Covers nothing of the request in a response",
    ({ responseComponents }) => ({ responseComponents: () => responseComponents([]) }),
  ),
  fault(
    "response-covers-signature",
    "H-RES-3",
    "form",
    "Covers the request's Signature in a response",
    ({ responseComponents }) => ({
      responseComponents: (covered) => [...responseComponents(covered), componentOf("signature;req")],
    }),
  ),
  fault("more-than-asked", "H-ACC-1", "form", "Adds a component to those that Accept-Signature asks for", () => ({
    askedComponents: (asked) => [...asked, componentOf("content-type")],
  })),
  fault("challenge-with-status", "H-ACC-4", "form", "Asks a request to cover @status", ({ challenge }) => ({
    challenge: (...given) => challenge(...given)?.replace("(", '("@status" '),
  })),
];
