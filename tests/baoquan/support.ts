import { createPrivateKey } from "node:crypto";
import { newId, PLUS_AND_SLASH, signCall } from "../../suites/baoquan/call.ts";
import { DEFAULT_PAYLOAD } from "../../suites/baoquan/payloads.ts";
import known from "../../vectors/baoquan/known-answers.json" with { type: "json" };
import { reference } from "../support/servers.ts";

export const { keys } = known;
export const { accessKey, privateKeyPem, certificatePem } = keys.rsa1024;
export const key = createPrivateKey(privateKeyPem);
export const account = { accessKey, privateKey: privateKeyPem };

/** The reference server with both recorded keys registered. */
export function serverWithKeys(config = {}, options = {}) {
  const registered = Object.values(keys).map((each) => ({
    accessKey: each.accessKey,
    certificate: each.certificatePem,
  }));
  return reference("baoquan", { ...options, config: { keys: registered, ...config } });
}

export const attestation = (more = {}) => JSON.stringify({ ...DEFAULT_PAYLOAD, unique_id: newId(), ...more });

export function signed(url, changes = {}, slip = undefined) {
  const call = {
    accessKey,
    key,
    requestId: newId(),
    payload: attestation(),
    signatureShape: PLUS_AND_SLASH,
    ...changes,
  };
  return signCall(call, { url: new URL(url), settings: { apiVersion: "v1", apiName: "attestations" } }, slip).request;
}

export async function post(url, changes = {}, slip = undefined) {
  const request = signed(url, changes, slip);
  const response = await fetch(request.url, request);
  return { status: response.status, ...(await response.json()) };
}

export function rawHttp({ method, url, headers, body }) {
  const { host, pathname } = new URL(url);
  const head = [`${method} ${pathname} HTTP/1.1`, `Host: ${host}`, `Content-Type: ${headers["Content-Type"]}`];
  return Buffer.concat([Buffer.from(`${head.join("\r\n")}\r\nContent-Length: ${body.length}\r\n\r\n`), body]);
}
