// A scheme that the user describes: in a target's settings, or in the reference receiver's configuration.
import { UsageError } from "../../harness/index.ts";
import { covers, type Scheme } from "./scheme.ts";

const text = (description: string, example: string) => ({ type: "string", description, examples: [example] });
const header = (description: string, example: string) => ({ ...text(description, example), pattern: "^[\\w.-]+$" });
const choice = (description: string, ...values: string[]) => ({ enum: values, description, examples: [values[0]] });

export const SCHEME_SETTINGS = {
  header: header("The header that holds the signature", "X-Signature"),
  prefix: text("What stands before the signature", "sha256="),
  signed: text("What is signed: text with {body}, and perhaps {timestamp} and {id}", "{body}"),
  hash: choice("The HMAC's hash.", "sha256", "sha1", "sha384", "sha512"),
  encoding: choice("How the signature is written.", "hex", "base64", "base64url"),
  secretEncoding: choice("How the secret gives the key.", "text", "base64", "hex"),
  timestampHeader: header("The header that holds the timestamp", "X-Timestamp"),
  timestampPrefix: text("What stands before a timestamp that is in the signature's header", "t="),
  timestampUnit: choice("What the timestamp counts.", "seconds", "milliseconds"),
  separator: text("What stands between that timestamp and the signature", ","),
  idHeader: header("The header that holds the delivery's id", "X-Delivery"),
};

export function describedScheme(settings: Record<string, unknown>): Scheme {
  const given = Object.fromEntries(Object.entries(settings).filter(([name]) => name in SCHEME_SETTINGS));
  const scheme = {
    header: "X-Signature",
    signed: "{body}",
    encoding: "hex",
    algorithm: given.hash ?? "sha256",
    separator: given.timestampPrefix ? "," : undefined,
    ...given,
  } as Scheme;
  const stray = /\{(?!(body|timestamp|id)\})\w+\}/.exec(scheme.signed)?.[0];
  const problem = [
    stray && `signed has ${stray}, but only {body}, {timestamp} and {id} are known`,
    !covers(scheme, "body") && "signed must hold {body}",
    covers(scheme, "id") && !scheme.idHeader && "signed has {id}, so idHeader is needed",
    covers(scheme, "timestamp") &&
      !(scheme.timestampHeader || scheme.timestampPrefix) &&
      "signed has {timestamp}, so timestampHeader or timestampPrefix is needed",
    /[^ -~]/.test([scheme.prefix, scheme.timestampPrefix, scheme.separator].join("")) &&
      "prefix, timestampPrefix and separator go in a header, so they must be printable ASCII",
  ].find(Boolean);
  if (problem) throw new UsageError(problem);
  return scheme;
}

export function settingsOf(scheme: Scheme): Record<string, unknown> {
  const all = Object.entries({ ...scheme, hash: scheme.algorithm });
  return Object.fromEntries(all.filter(([name, value]) => name in SCHEME_SETTINGS && value !== undefined));
}
