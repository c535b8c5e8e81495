// Chinese Windows has GBK as its default character set. Node can read it but not write it, so its reader is inverted.
let table: Map<string, number[]> | undefined;

function invertedReader(): Map<string, number[]> {
  const reader = new TextDecoder("gbk");
  const pairs = new Map<string, number[]>();
  for (let lead = 0x81; lead <= 0xfe; lead++) {
    for (let trail = 0x40; trail <= 0xfe; trail++) pairs.set(reader.decode(Uint8Array.of(lead, trail)), [lead, trail]);
  }
  return pairs;
}

/** A character that GBK lacks becomes a question mark, as in Java. */
export function toGbk(text: string): Buffer {
  const bytesOf = (character: string) => {
    if (character < "\x80") return [character.charCodeAt(0)];
    table ??= invertedReader();
    return table.get(character) ?? [0x3f];
  };
  return Buffer.from([...text].flatMap(bytesOf));
}
