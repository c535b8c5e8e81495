import { type KeyObject, randomInt } from "node:crypto";
import type { Request } from "../../harness/index.ts";
import { type Body, type Encoding, writeBody } from "../../wire/baoquan/body.ts";
import type { Upload } from "../../wire/baoquan/form.ts";
import {
  AS_SPECIFIED,
  apiPath,
  FIELD_NAMES,
  type Fields,
  type Message,
  messageOf,
  sign,
  signedBytes,
  verifies,
} from "../../wire/baoquan/signature.ts";
import type { Settings } from "./settings.ts";

/** Gives the fields that replace those of a validly signed message. One that is undefined is left out. */
export type Forgery = (message: Message, key: KeyObject) => Fields;

/** A request before it is stamped and signed, which happens as it is sent. */
export interface Call {
  accessKey: string;
  key: KeyObject;
  requestId: string;
  payload: string;
  uploads?: readonly Upload[];
  verb?: string;
  /** Default: the API in the settings. */
  path?: string;
  encoding?: Encoding;
  /** Seconds added to our clock. Default: what brings it to the server's. */
  clock?: number;
  /** Replaces the time, and is signed. */
  tonce?: string;
  /** The id's end is varied until the signature matches, so that no verdict rests on one signature's luck. */
  signatureShape?: RegExp;
  forge?: Forgery;
  /** Replaces the usual layout of the body. */
  write?(fields: [string, string][], encoding: Encoding): Body;
  headers?: Record<string, string>;
}

export const BASE62 = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";

export function randomText(length: number, alphabet = BASE62): string {
  return Array.from({ length }, () => alphabet[randomInt(alphabet.length)]).join("");
}

/** 22 letters and digits, as in the specification's sample, and sure to have both cases. */
export function newId(): string {
  return `Sc${randomText(20)}`;
}

/**
 * Has nothing that comes up only by chance: a doubled symbol or a leading zero. Those have their own checks, so that a
 * server which trips over one gets the same finding in every run.
 */
export const ORDINARY = /^(?!A[A-P]|.*\+\+|.*\/\/)/;

/** Is ordinary, and has both symbols that Base64 alphabets differ in. */
export const PLUS_AND_SLASH = new RegExp(`${ORDINARY.source}(?=.*\\+).*/`);

export function mainPath({ apiVersion, apiName }: Settings): string {
  return apiPath(apiVersion, apiName);
}

/** Where a call goes. A URL that already ends in the API's path, or in its beginning, is taken as meant. */
export function placeOf(url: URL, settings: Settings, path = mainPath(settings)) {
  const given = url.pathname.replace(/\/+$/, "");
  const overlap = [mainPath(settings), `/api/${settings.apiVersion}`].find((end) => given.endsWith(end)) ?? "";
  const prefix = given.slice(0, given.length - overlap.length);
  return {
    origin: url.origin,
    prefix,
    path: signedPathOf(path, settings),
    url: url.origin + prefix + path + url.search,
  };
}

/** A proxy that rewrites the path of one API does the same for its neighbours. */
function signedPathOf(path: string, settings: Settings): string {
  const { signedPath, apiName, apiVersion } = settings;
  if (signedPath === undefined) return path;
  if (path === mainPath(settings)) return signedPath;
  const folder = apiPath(apiVersion, "");
  const isNeighbour = path.startsWith(folder) && signedPath.endsWith(`/${apiName}`);
  return isNeighbour ? signedPath.slice(0, -apiName.length) + path.slice(folder.length) : path;
}

type Target = { url: URL; settings: Settings };

export interface Signed {
  /** The call's own. */
  path?: string;
  request: Request;
  fields: Fields;
}

export function signCall(call: Call, target: Target, signing = AS_SPECIFIED): Signed {
  const { key, verb = "POST", clock = 0 } = call;
  const place = placeOf(target.url, target.settings, call.path);
  const seconds = Math.floor(Date.now() / 1000) + clock;
  const tonce = call.tonce ?? String(seconds * signing.toncesPerSecond);
  const values = { request_id: call.requestId, access_key: call.accessKey, tonce, payload: call.payload };
  const message = messageOf({ ...place, verb }, values);
  let shaped = call.signatureShape && sign(message, key);
  for (let count = 0; shaped && !call.signatureShape?.test(shaped); count++) {
    message.request_id = call.requestId.slice(0, -4) + count.toString(36).padStart(4, "0");
    shaped = sign(message, key);
  }
  const forged = call.forge?.(message, key) ?? {};
  const signature =
    "signature" in forged ? forged.signature : (signing === AS_SPECIFIED && shaped) || sign(message, key, signing);
  const fields: Fields = { ...values, request_id: message.request_id, ...forged, signature };
  if (call.forge && verifies(messageOf(message, fields), fields.signature ?? "", key)) {
    throw new Error("a forged request is valid");
  }
  const specified = signedBytes({ ...message, tonce: call.tonce ?? String(seconds) });
  const request = { ...requestOf(call, fields, target), signed: signedBytes(message, signing), specified };
  return { path: call.path, fields, request };
}

export function requestOf(call: Partial<Call>, fields: Fields, target: Target): Request {
  const { verb = "POST", encoding = "multipart" } = call;
  const pairs = FIELD_NAMES.flatMap((name): [string, string][] =>
    fields[name] === undefined ? [] : [[name, fields[name]]],
  );
  const { contentType, bytes } = call.write?.(pairs, encoding) ?? writeBody(encoding, pairs, call.uploads);
  const headers = { ...call.headers, "Content-Type": contentType };
  return { method: verb, url: placeOf(target.url, target.settings, call.path).url, headers, body: bytes };
}
