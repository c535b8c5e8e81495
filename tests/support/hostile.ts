import { runSuite } from "../../library/index.ts";
import { httpServer } from "./servers.ts";

export const HOSTILE_TEXT = [
  "[[ATTACHMENT|/etc/passwd]]",
  "</pre></script><script>globalThis.owned=1</script><img src=x onerror=globalThis.owned=1>",
  '"><svg/onload=globalThis.owned=1>]]><!--',
  "\x1b[2J\x1b]0;title\x07\x00\x08\r\u202e\uffff",
  "\n::error::forged\n##[error]forged",
  "``` [link](http://localhost/) ![](http://localhost/) | @someone",
  "'; touch owned; echo '$(touch owned)`touch owned`",
].join(" ");

/** A result in which a target has put hostile text wherever a target can. */
export async function hostileResult() {
  let requests = 0;
  const { url } = await httpServer((_, response) => {
    const bodies = [
      HOSTILE_TEXT,
      JSON.stringify({ [HOSTILE_TEXT]: HOSTILE_TEXT }),
      Buffer.concat([Buffer.from(HOSTILE_TEXT), Buffer.of(0xff, 0xc0)]),
      HOSTILE_TEXT.repeat(400),
    ];
    response
      .writeHead(200, { "x-hostile": '"><script>globalThis.owned=1</script>' })
      .end(bodies[requests++ % bodies.length]);
  });
  return runSuite("didery", { url, name: HOSTILE_TEXT, only: ["answer", "read"], concurrency: 1 });
}
