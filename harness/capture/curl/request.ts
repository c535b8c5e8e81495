// The requests that a curl command sends.
import { basename } from "node:path";
import { unescape as unescapePercent } from "node:querystring";
import { UsageError } from "../../base/usage-error.ts";
import {
  cannotFollow,
  type HeaderLine,
  headersOf,
  MULTIPART_TYPE,
  multipartOf,
  pathOf,
  type Reading,
  splitHeader,
} from "../reading.ts";
import { formPartOf } from "./form.ts";
import { type Option, optionsIn } from "./options.ts";

type Read = (name: string) => string;

export function requestsOf(args: readonly string[], read: Read): Reading[] {
  let hasReadInput = false;
  const readOnce: Read = (name) => {
    if (name === "-" && hasReadInput) cannotFollow("standard input that is read twice", "save it in a file");
    hasReadInput ||= name === "-";
    return read(name);
  };
  return optionsIn(args).flatMap((options) => new Transfer(options, readOnce).requests());
}

class Transfer {
  readonly #options: Option[];
  readonly #read: Read;
  readonly #notes: string[] = [];

  constructor(options: Option[], read: Read) {
    this.#options = options;
    this.#read = read;
  }

  requests(): Reading[] {
    const urls = this.#values(/^url$/);
    if (urls.length === 0) throw new UsageError("the curl command has no URL");
    const [data, parts, uploads] = [this.#data(), this.#form(), this.#values(/^upload-file$/)];
    const inQuery = this.#has("get") ? data : undefined;
    const kinds = [inQuery === undefined ? data : undefined, parts, uploads[0], this.#has("head") || undefined];
    if (
      kinds.filter((kind) => kind !== undefined).length > 1 ||
      (parts && data !== undefined) ||
      (uploads.length > 0 && uploads.length + urls.length > 2)
    )
      cannotFollow("this mix of curl's options for a body", "use one kind, with one URL");
    const body =
      parts ?? (uploads[0] === undefined ? (inQuery === undefined ? data : undefined) : this.#read(uploads[0]));
    const method =
      this.#values(/^request$/).at(-1) ??
      (this.#has("head") ? "HEAD" : uploads[0] ? "PUT" : body === undefined ? "GET" : "POST");
    const type = parts
      ? MULTIPART_TYPE
      : body === undefined || uploads[0]
        ? undefined
        : "application/x-www-form-urlencoded";
    const query = this.#query(inQuery);
    const own = this.#values(/^header$/).flatMap((line) =>
      line.startsWith("@")
        ? this.#read(line.slice(1))
            .split(/[\r\n]+/)
            .filter(Boolean)
        : line,
    );

    return urls.map((url) => {
      const [, scheme = "http", user, host = ""] = /^(?:(\w+):\/\/)?(?:([^/?#@]*)@)?([^/?#]*)/.exec(url) ?? [];
      const path = this.#pathOf(url, query, uploads[0]);
      const authority = host.replace(scheme === "https" ? /:443$/ : /:80$/, "");
      const defaults = {
        Host: authority,
        ...this.#impliedHeaders(user, type),
        ...(body !== undefined && { "Content-Length": `${body.length}` }),
      };
      const captured = {
        method,
        path,
        url: `${scheme}://${authority}${path}`,
        ...headersOf(withOwnHeaders(defaults, own)),
        body: Buffer.from(body ?? "", "latin1"),
      };
      return { captured, notes: this.#notes };
    });
  }

  #data(): string | undefined {
    const pieces = this.#options
      .filter(([name]) => /^(data|json)/.test(name))
      .map(([name, value]) => ({ name, text: this.#dataOf(name, value) }));
    if (pieces.length > 1 && pieces.some(({ text }) => text === ""))
      cannotFollow("empty data beside other data, on which versions of curl differ", "leave it out");
    return pieces.length === 0
      ? undefined
      : pieces.map(({ name, text }, at) => (at === 0 || name === "json" ? text : `&${text}`)).join("");
  }

  #dataOf(option: string, value: string): string {
    if (option === "data-urlencode") return this.#urlEncoded(value);
    if (option === "data-raw" || !value.startsWith("@")) return value;
    const content = this.#read(value.slice(1));
    if (option === "data-binary" || option === "json") return content;
    if (/\0|\r(?!\n)/.test(content))
      cannotFollow("--data with a binary file, on which versions of curl differ", "use --data-binary");
    if (/[\r\n]/.test(content))
      this.#notes.push("curl's --data drops the line ends of a file. --data-binary keeps them.");
    return content.replace(/[\r\n]/g, "");
  }

  #urlEncoded(value: string): string {
    const [, name = "", separator = "=", text = value] =
      /^([^=]*)(=)(.*)$/s.exec(value) ?? /^([^@]*)(@)(.*)$/s.exec(value) ?? [];
    const content = separator === "@" ? this.#read(text) : text;
    if (separator === "@" && content === "") cannotFollow("--data-urlencode with an empty file", "leave it out");
    const percent = (byte: string) =>
      byte === " " ? "+" : `%${byte.charCodeAt(0).toString(16).padStart(2, "0").toUpperCase()}`;
    return (name && `${name}=`) + content.replace(/[^\w.~-]/g, percent);
  }

  #form(): string | undefined {
    const fields = this.#options.filter(([name]) => name.startsWith("form"));
    return fields.length === 0
      ? undefined
      : multipartOf(fields.map((field) => formPartOf(field, this.#read, this.#notes)));
  }

  #query(data: string | undefined): string {
    const given = this.#values(/^url-query$/).map((value) =>
      value.startsWith("+") ? value.slice(1) : this.#urlEncoded(value),
    );
    if (data !== undefined && given.length > 0) cannotFollow("--url-query beside -G", "use one of them");
    const query = data ?? given.join("&");
    if (/[^!-~]|#/.test(query) || given.includes("") || data === "")
      cannotFollow("a query that is empty or not percent-encoded", "use --data-urlencode");
    // curl passes it through its URL parser, which writes escapes in lower case.
    return query.replace(/%[0-9A-F]{2}/gi, (escaped) => escaped.toLowerCase());
  }

  #pathOf(url: string, query: string, upload: string | undefined): string {
    const written = pathOf(url);
    if (/[^!-~]/.test(url)) cannotFollow("a URL with a space or a character beyond ASCII", "percent-encode it");
    if (!this.#has("globoff") && /[{}[\]]/.test(written + (upload ?? "")))
      cannotFollow("brackets in a URL, which curl expands", "add -g");
    const [, path = "", own] = /^([^?]*)(?:\?(.*))?$/s.exec(written) ?? [];
    if (own === "" || (query && own?.endsWith("&")))
      cannotFollow("a URL that ends in ? or &, on which versions of curl differ", "leave that off");
    if ((upload || query) && this.#has("path-as-is"))
      cannotFollow("--path-as-is beside -T or an added query, on which versions of curl differ", "leave one out");
    const plain = this.#has("path-as-is") ? path : withoutDotSegments(path);
    const name = upload && upload !== "-" && plain.endsWith("/") ? encodeURIComponent(basename(upload)) : "";
    const whole = [own, query].filter(Boolean).join("&");
    return this.#values(/^request-target$/).at(-1) ?? plain + name + (whole && `?${whole}`);
  }

  /** curl's own User-Agent is left out, as it depends on the version. */
  #impliedHeaders(userInUrl: string | undefined, type: string | undefined): Record<string, string | undefined> {
    const last = (name: RegExp) => this.#values(name).at(-1);
    const [user, token, cookies] = [
      last(/^user$/) ?? (userInUrl && Buffer.from(unescapePercent(userInUrl)).toString("latin1")),
      last(/^oauth2-bearer$/),
      this.#values(/^cookie$/),
    ];
    if (user !== undefined && (!user.includes(":") || token))
      cannotFollow("a user without a password, or beside a token", "give the Authorization header itself");
    if (cookies.length > 1 || cookies.some((cookie) => !cookie.includes("=")))
      cannotFollow("-b twice, or with a file", "give the Cookie header itself");
    if (token === "") cannotFollow("an empty token", "leave it out");
    const json = this.#has("json") ? "application/json" : undefined;
    return {
      Authorization: user === undefined ? token && `Bearer ${token}` : `Basic ${btoa(user)}`,
      "User-Agent": last(/^user-agent$/),
      Accept: json ?? "*/*",
      Referer: last(/^referer$/)?.replace(/;auto.*/s, ""),
      Cookie: cookies[0],
      "Content-Type": json ?? type,
    };
  }

  #values(name: RegExp): string[] {
    return this.#options.filter(([each]) => name.test(each)).map(([, value]) => value);
  }

  #has(name: string): boolean {
    return this.#options.some(([each]) => each === name);
  }
}

/** `Name:` switches a header of curl's off, and `Name;` sends it empty. */
function withOwnHeaders(defaults: Record<string, string | undefined>, own: readonly string[]): HeaderLine[] {
  const odd = [
    ...own.filter((line) => !/^[!-9<-~]+(:|;$)/.test(line)),
    ...[...own, ...Object.values(defaults)].filter((text) => /[\0\r\n]/.test(text ?? "")),
  ];
  if (odd.length > 0) cannotFollow("a header that is not one line of the form Name: value", "correct it");
  const lines = own.map((line): HeaderLine => (line.includes(":") ? splitHeader(line) : [line.slice(0, -1), ""]));
  const named = (wanted: string) =>
    lines.filter(([name]) => name.toLowerCase() === wanted.toLowerCase()).map(([, value]) => value.trim());
  if (named("host").length > 1 || (defaults.Cookie && named("cookie").length > 0))
    cannotFollow("Host or Cookie given twice", "give it once");
  if (named("content-length").some((length) => length !== (defaults["Content-Length"] ?? "0")))
    cannotFollow("a Content-Length that is not the body's", "leave it out, and curl counts the bytes");
  const isForm = defaults["Content-Type"] === MULTIPART_TYPE;
  if (isForm && named("content-type").some((type) => type !== "multipart/form-data"))
    cannotFollow("-F with another Content-Type", "leave that out");
  const isSent = ([name]: HeaderLine, at: number) =>
    !/^[^:]*:[ \t\v\f]*$/.test(own[at] ?? "") && !(isForm && /^content-type$/i.test(name));
  return [
    ...Object.entries(defaults).flatMap(([name, value]): HeaderLine[] =>
      value && (named(name).length === 0 || value === MULTIPART_TYPE) ? [[name, value]] : [],
    ),
    ...lines.filter(isSent),
  ];
}

function withoutDotSegments(path: string): string {
  const kept: string[] = [];
  const segments = path.split("/").slice(1);
  for (const segment of segments) {
    if (segment === "..") kept.pop();
    else if (segment !== ".") kept.push(segment);
  }
  return `/${[...kept, ...(/^\.\.?$/.test(segments.at(-1) ?? "") ? [""] : [])].join("/")}`;
}
