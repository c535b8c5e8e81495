import { expect, test } from "vitest";
import { Secrets } from "../../harness/result/secrets.ts";
import { runSuite } from "../../library/index.ts";
import { httpServer } from "../support/servers.ts";

const SECRET = "Abcd1234+efgh/5678'ijkl==";
const escaped = (write) => SECRET.replace(/\W/g, (character) => write(character.charCodeAt(0).toString(16)));

function redacted(text, secret = SECRET) {
  const secrets = new Secrets();
  secrets.add(secret);
  return secrets.redact(text);
}

test.each([
  ["percent escapes but for the slash", encodeURIComponent(SECRET).replace("%2F", "/")],
  ["percent escapes in lower case", escaped((hex) => `%${hex}`)],
  ["percent escapes twice over", escaped((hex) => `%25${hex}`)],
  ["JSON escapes in upper case", escaped((hex) => `\\u00${hex.toUpperCase()}`)],
  ["JSON escapes for some signs only", SECRET.replaceAll("=", "\\u003d").replace("/", "\\/")],
  ["decimal HTML entities", SECRET.replace("+", "&#43;").replace("'", "&apos;")],
  ["hex HTML entities", escaped((hex) => `&#x${hex};`)],
  ["hex in upper case", Buffer.from(SECRET).toString("hex").toUpperCase()],
])("a secret in %s is hidden, and the text around it is kept", (_, echo) => {
  expect(redacted(`a%20b ${echo} &amp; ${echo}`)).toBe("a%20b [redacted] &amp; [redacted]");
});

test("a secret is hidden in base64 that is broken into lines", () => {
  const lines = btoa("x".repeat(45) + SECRET).replace(/.{76}/, "$&\r\n");
  expect(redacted(lines)).toMatch(/^(eHh4)+\[redacted\].{0,3}$/);
});

test("a secret that itself holds an escape is hidden in HTML", () => {
  expect(redacted("100%41&lt;secret", "100%41<secret")).toBe("[redacted]");
});

test("the password inside a Basic header, and a token in the URL's query, are secrets", async () => {
  const { url } = await httpServer((request, response) =>
    response.writeHead(400).end(`${request.url} ${atob(request.headers.authorization.slice(6))}`),
  );
  const result = await runSuite("didery", {
    url: `${url}?api_key=hunter2-query&tenant=somebody`,
    headers: { Authorization: `Basic ${btoa("me:hunter2-basic")}` },
    only: ["inception/accepted"],
  });
  expect(result.checks[0].finding.actual).toBe("HTTP 400 /history?api_key=[redacted]&tenant=somebody me:[redacted]");
  expect(JSON.stringify(result)).not.toContain("hunter2");
});
