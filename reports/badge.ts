import type { Report } from "../harness/model/result.ts";
import { worstVerdict } from "../harness/result/verdict.ts";
import { caveatOf } from "./digest.ts";
import { escapeMarkup, oneLine } from "./text.ts";

const COLOURS = { conforms: "#1a7f37", violates: "#cf222e", incomplete: "#9a6700" };
const CHARACTER_WIDTH = 6.5;
const PADDING = 7;

export function renderBadge({ targets, tool }: Report): string {
  const protocols = [...new Set(targets.map((target) => target.protocol))];
  const verdict = worstVerdict(targets);
  // A badge travels without its report, so it must not claim more than the run showed.
  const isPartial = verdict === "conforms" && targets.some(({ partial }) => partial);
  const caveat = caveatOf(targets) ?? (isPartial ? "in part" : undefined);
  const label = oneLine((protocols.length === 1 && protocols[0]) || tool.name, 40);
  const status = caveat ? `${verdict} ${caveat}` : verdict;
  const [left, right] = [widthOf(label), widthOf(status)];
  const text = (content: string, x: number) =>
    `<text x="${x + PADDING}" y="14" textLength="${widthOf(content) - 2 * PADDING}">${escapeMarkup(content)}</text>`;
  const title = escapeMarkup(`${label}: ${status}`);
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${left + right}" height="20" role="img" aria-label="${title}">
<title>${title}</title>
<clipPath id="round"><rect width="${left + right}" height="20" rx="3"/></clipPath>
<g clip-path="url(#round)"><rect width="${left}" height="20" fill="#444"/><rect x="${left}" width="${right}" height="20" fill="${caveat ? COLOURS.incomplete : COLOURS[verdict]}"/></g>
<g fill="#fff" font-family="Verdana,DejaVu Sans,sans-serif" font-size="11">${text(label, 0)}${text(status, left)}</g>
</svg>
`;
}

function widthOf(text: string): number {
  return Math.round(text.length * CHARACTER_WIDTH) + 2 * PADDING;
}
