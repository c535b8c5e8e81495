import { groupBy } from "../harness/base/group-by.ts";
import type { Explained } from "../harness/capture/explain.ts";
import type { Captured } from "../harness/model/suite.ts";
import { recordBytes } from "../harness/result/evidence.ts";
import { oneLine, showBytes } from "./text.ts";

const MAX_SHOWN_BYTES = 4096;
const EXCERPT_BYTES = 16;

/** What `explain` prints for one message. */
export function explanationText({
  captured,
  summary,
  signed,
  digest,
  signer,
  misreading,
  signedInstead,
  notes = [],
  author = "client",
  valid,
  undecided,
  number,
}: Explained): string {
  const shown = (bytes: Uint8Array | undefined) =>
    bytes &&
    `${showBytes(recordBytes(bytes, MAX_SHOWN_BYTES, (text) => text))
      .replaceAll("\n", "\\n")
      .replaceAll("\t", "\\t")} (${bytes.length} bytes)`;
  const differs = signedInstead && !(signed && Buffer.from(signed).equals(signedInstead));
  const rows: [string, string | undefined][] = [
    ["request", captured.method ? `${requestLine(captured)}${number ? ` (entry ${number})` : ""}` : undefined],
    ["to sign", shown(signed)],
    ["digest", digest],
    ["signer", signer],
    ["result", summary],
    ["cause", misreading && `${misreading.id}: the ${author} ${misreading.slip}`],
    [
      "cause",
      valid || undecided || misreading
        ? undefined
        : "No known misreading makes it valid. Check the key, and that the message is unchanged.",
    ],
    ["signed", differs ? shown(signedInstead) : undefined],
    ["differs", differs && signed ? firstDifference(signed, signedInstead) : undefined],
    ["fix", misreading?.mend],
    ...notes.map((note): [string, string] => ["note", note]),
  ];
  return rows
    .flatMap(([label, text]) => (text === undefined ? [] : `${`${label}:`.padEnd(9)}${oneLine(text)}`))
    .join("\n");
}

function firstDifference(due: Uint8Array, used: Uint8Array): string {
  const differing = due.findIndex((byte, at) => byte !== used[at]);
  const at = differing < 0 ? due.length : differing;
  const from = (bytes: Uint8Array) => {
    const excerpt = new TextDecoder().decode(bytes.subarray(at, at + EXCERPT_BYTES), { stream: true });
    return at >= bytes.length ? "nothing more" : `"${excerpt.replaceAll("\n", "\\n").replaceAll("\t", "\\t")}"`;
  };
  return `from byte ${at + 1}: ${from(due)} is to be signed, and ${from(used)} was`;
}

export interface PassedOver {
  captured: Captured;
  reason: string;
}

/** Exit 0 says nothing about these, so they must not go unmentioned. */
export function passedOverText(all: readonly PassedOver[]): string[] {
  return [...groupBy(all, ({ reason }) => reason)].map(([reason, [first, ...others]]) =>
    oneLine(
      `Passed over ${requestLine(first.captured)}${others.length > 0 ? ` and ${others.length} more` : ""}: ${reason}`,
    ),
  );
}

/** The query is left off, as it may hold a secret. */
function requestLine({ method, path }: Captured): string {
  return method ? `${method} ${path.replace(/\?.*/s, "")}` : "a response";
}
