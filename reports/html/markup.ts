import { escapeMarkup } from "../text.ts";

/** Markup that we wrote. Anything else that goes into a page is escaped, so forgetting to escape is not possible. */
export class Markup {
  readonly source: string;

  constructor(source: string) {
    this.source = source;
  }
}

export type Content = Markup | string | number | false | undefined | readonly Content[];

export function html(literals: TemplateStringsArray, ...values: Content[]): Markup {
  return new Markup(literals.map((literal, at) => literal.replace(/\n\s+/g, "\n") + render(values[at])).join(""));
}

function render(content: Content): string {
  if (content === undefined || content === false) return "";
  if (content instanceof Markup) return content.source;
  return typeof content === "object" ? content.map(render).join("") : escapeMarkup(String(content));
}
