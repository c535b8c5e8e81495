// What bash's `$'…'`, `echo` and `printf` make of their text.
import { cannotFollow } from "../reading.ts";

const LETTERS: Record<string, string> = {
  a: "\x07",
  b: "\b",
  e: "\x1b",
  E: "\x1b",
  f: "\f",
  n: "\n",
  r: "\r",
  t: "\t",
  v: "\v",
  "\\": "\\",
};

/** They differ in how an octal escape begins, and in whether a quote can be escaped. */
const DIALECTS = {
  quote: { octal: "[0-7]{1,3}", plain: "\"'?" },
  echo: { octal: "0[0-7]{0,3}", plain: "" },
  argument: { octal: "0[0-7]{0,3}|[1-7][0-7]{0,2}", plain: "" },
};

export function unescaped(text: string, dialect: keyof typeof DIALECTS): string {
  const { octal, plain } = DIALECTS[dialect];
  const pattern = new RegExp(
    String.raw`\\(?:(${octal})|x([0-9a-fA-F]{1,2})|(u[dD][89abAB]\w\w\\u[dD]\w{3}|u[0-9a-fA-F]{1,4}|U[0-9a-fA-F]{1,8})|(.))`,
    "gs",
  );
  return text.replace(pattern, (whole, digits?: string, hex?: string, unicode?: string, letter: string = "") => {
    if (digits ?? hex) return String.fromCharCode(Number.parseInt(digits ?? hex ?? "", digits ? 8 : 16) & 0xff);
    if (unicode) return inUtf8(unicode);
    if (letter === "c") cannotFollow("the escape \\c");
    return LETTERS[letter] ?? (plain.includes(letter) ? letter : whole);
  });
}

function inUtf8(escapes: string): string {
  const points = escapes.split("\\").map((each) => Number.parseInt(each.slice(1), 16));
  if (!points.every((point) => point <= 0x10ffff) || /\p{Cs}/u.test(String.fromCodePoint(...points)))
    cannotFollow(`the escape \\${escapes}, which is no character`);
  return Buffer.from(String.fromCodePoint(...points)).toString("latin1");
}

export function echo(args: readonly string[]): string {
  const count = args.findIndex((word) => !/^-[neE]+$/.test(word));
  const flags = (count < 0 ? args : args.slice(0, count)).join("");
  const words = count < 0 ? [] : args.slice(count);
  const takesEscapes = flags.lastIndexOf("e") > flags.lastIndexOf("E");
  return (
    words.map((word) => (takesEscapes ? unescaped(word, "echo") : word)).join(" ") + (flags.includes("n") ? "" : "\n")
  );
}

export function printf(given: readonly string[]): string {
  const [format = "", ...args] = given[0] === "--" ? given.slice(1) : given;
  if (given[0] !== "--" && /^-./.test(format)) cannotFollow(`printf ${format}`);
  const pieces = format.match(/%[^a-zA-Z%]*.?|(?:\\[^%]|[^%])+/gs) ?? [];
  const convert = (piece: string) => {
    if (!piece.startsWith("%")) return unescaped(piece, "quote");
    if (piece === "%%") return "%";
    const value = args.shift() ?? "";
    if (piece === "%s" || (piece === "%d" && /^(0|-?[1-9]\d{0,17})$/.test(value))) return value;
    return piece === "%b" ? unescaped(value, "argument") : cannotFollow(`the format ${piece} of printf`);
  };
  // The format is used again while arguments are left.
  const takesArguments = pieces.some((piece) => piece.startsWith("%") && piece !== "%%");
  let output = "";
  do output += pieces.map(convert).join("");
  while (takesArguments && args.length > 0);
  return output;
}
