import type { Variant } from "../../harness/index.ts";
import { writeJson } from "../../wire/json-text.ts";
import { toBase64 } from "../../wire/virgil/base64.ts";
import { seal, writeEnvelope } from "../../wire/virgil/envelope.ts";
import { CODES } from "../../wire/virgil/messages.ts";
import type { Config } from "./config.ts";
import { readsOnly } from "./faults/kit.ts";
import { json, refuse } from "./refusal.ts";
import { headerOf, type Rules } from "./rules.ts";

// Between them the variants also have each family of service key.
export const variants: Variant<Rules, Config>[] = [
  {
    id: "old-formats",
    summary: "Answers with PKCS#12 and CBC as core 1.1 does, and reads only that core's KDF1 and CBC",
    config: { passwordScheme: "pkcs12", passwordIterations: 64, cipher: "aes-256-cbc", serviceKeyType: "secp256r1" },
    rules: readsOnly((kdf, cipher) => kdf === "kdf1" && cipher === "aes-256-cbc"),
    warns: ["ENC-4"],
  },
  {
    id: "codes-as-strings",
    summary: "Sends each code as a string beside a message, route errors under 501, and has a Curve25519 key",
    config: { serviceKeyType: "curve25519", passwordIterations: 1 },
    rules: () => ({
      showRefusal: ({ code, message }) => json(code < CODES.wronglyEncrypted ? 501 : 400, { code: `${code}`, message }),
    }),
  },
  {
    id: "php-style",
    summary: "Escapes slashes, breaks base64 into lines, answers writes with [], adds members, and has an RSA key",
    config: { serviceKeyType: "rsa" },
    rules: (sound) => ({
      showDone: () => json(200, []),
      describeKey: (card, key) => ({ created_at: "2016-01-01T00:00:00+0000", ...sound.describeKey(card, key) }),
      showKey(_, described, password) {
        const envelope = seal(Buffer.from(writeJson(described, { escapeSlashes: true })), [{ password }]);
        const body = toBase64(writeEnvelope(envelope)).replace(/.{1,76}/g, "$&\r\n");
        return { status: 200, headers: { "Content-Type": "text/html" }, body };
      },
    }),
  },
  {
    id: "other-choices",
    summary: "Takes the other side wherever the specification leaves a code, an order or a scope open",
    config: { serviceKeyType: "secp256r1", passwordIterations: 1000 },
    rules: (sound) => ({
      checkAccessToken(arrival) {
        if (headerOf(arrival, "X-VIRGIL-ACCESS-TOKEN") === "") refuse("TOK-1", 0, "no access token");
        sound.checkAccessToken(arrival);
      },
      // Ids are used up before any signature is looked at, and on each endpoint apart.
      requestId(call) {
        const id = sound.requestId(call);
        if (id !== id.toLowerCase()) refuse("RID-1", CODES.requestIdMalformed, "the request id is not in lower case");
        sound.spendRequestId(call, `${call.operation} ${id}`);
        return id;
      },
      spendRequestId() {},
      responsePassword(call) {
        const password = sound.responsePassword(call);
        return /^[!-~]+$/.test(password) ? password : refuse("GRAB-3", CODES.invalidPassword, "it is not plain ASCII");
      },
      findCard(call, id) {
        if (call.operation !== "store") sound.load(call, id);
        return sound.findCard(call, id);
      },
      showRefusal(refusal) {
        if (refusal.code === 0) return { status: 401 };
        const isRouting = refusal.requirement === "ERR-2";
        return { ...sound.showRefusal(refusal), ...(isRouting && { status: 404 }) };
      },
    }),
    warns: ["RID-3"],
  },
];
