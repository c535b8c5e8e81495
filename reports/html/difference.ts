import { diffArrays } from "diff";
import { type Content, html, type Markup } from "./markup.ts";
import { block, labelled } from "./parts.ts";

/** Keys and signatures are marked whole: their letters agree only by chance. */
const TOKEN = /[\w+/-]+=*|\r?\n|./gsu;
const MAX_EDITS = 300;

/** Two texts side by side, with what differs marked in each. */
export function sideBySide(left: [label: Content, text: string], right: [label: Content, text: string]): Markup {
  const changes = diffArrays(left[1].match(TOKEN) ?? [], right[1].match(TOKEN) ?? [], { maxEditLength: MAX_EDITS });
  const shared =
    changes
      ?.filter(({ added, removed }) => !added && !removed)
      .flatMap(({ value }) => value)
      .join("") ?? "";
  // Marking is noise when the two have little in common.
  const isAlike = changes && shared.length * 4 > Math.min(left[1].length, right[1].length) && shared.length > 8;
  const side = (text: string, own: "added" | "removed") =>
    !isAlike
      ? text
      : changes.map((change) => {
          const piece = change.value.join("");
          if (change[own]) return html`<mark>${piece.replaceAll("\n", "↵\n")}</mark>`;
          return !change.added && !change.removed && piece;
        });
  return html`<div class="pair">${labelled(left[0], block(side(left[1], "removed")))}${labelled(right[0], block(side(right[1], "added")))}</div>`;
}
