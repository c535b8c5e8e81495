import { schemas } from "../../harness/index.ts";
import addressBookList from "../../schemas/keytalk/address-book-list.json" with { type: "json" };
import authOptions from "../../schemas/keytalk/auth-options.json" with { type: "json" };
import authRequirements from "../../schemas/keytalk/auth-requirements.json" with { type: "json" };
import authResult from "../../schemas/keytalk/auth-result.json" with { type: "json" };
import cert from "../../schemas/keytalk/cert.json" with { type: "json" };
import challenge from "../../schemas/keytalk/challenge.json" with { type: "json" };
import csrRequirements from "../../schemas/keytalk/csr-requirements.json" with { type: "json" };
import delay from "../../schemas/keytalk/delay.json" with { type: "json" };
import eoc from "../../schemas/keytalk/eoc.json" with { type: "json" };
import error from "../../schemas/keytalk/error.json" with { type: "json" };
import handshake from "../../schemas/keytalk/handshake.json" with { type: "json" };
import hello from "../../schemas/keytalk/hello.json" with { type: "json" };
import lastMessages from "../../schemas/keytalk/last-messages.json" with { type: "json" };
import parts from "../../schemas/keytalk/parts.json" with { type: "json" };
import publicError from "../../schemas/keytalk/public-error.json" with { type: "json" };
import selfServiceAvailability from "../../schemas/keytalk/self-service-availability.json" with { type: "json" };

export const messages = schemas({
  parts,
  hello,
  handshake,
  eoc,
  error,
  authRequirements,
  authOptions,
  authResult,
  delay,
  challenge,
  lastMessages,
  cert,
  csrRequirements,
  selfServiceAvailability,
  addressBookList,
  publicError,
});
