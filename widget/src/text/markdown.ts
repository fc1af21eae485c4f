/** Markdown tokens as DOM. Text only ever becomes text nodes, so HTML in it is shown, not run. */

import type { MarkedToken, Token, Tokens } from "marked";
import { type Child, el } from "../dom.ts";
import { linkAttributes, safeLink, safeMedia } from "./urls.ts";
import type { Translate } from "./words.ts";

export interface Drawing {
  t: Translate;
  /** Loading an image tells its host about the visitor, and a model can be talked into that. */
  mayLoad(url: string): boolean;
  highlight(code: string, language: string): Child[];
}

// All 2,000 named entities would weigh more than the rest of this renderer.
const ENTITIES: Record<string, string> = Object.fromEntries(
  "amp& lt< gt> quot\" apos' nbsp\u00a0 copy© reg® trade™ mdash— ndash– hellip… laquo« raquo» lsquo‘ rsquo’ ldquo“ rdquo” times× deg° euro€ pound£ rarr→ larr← middot· bull•"
    .split(" ")
    .map((pair) => [`&${pair.slice(0, -1)};`, pair.slice(-1)]),
);

function decode(text: string): string {
  return text.replace(/&\w+;/g, (entity) => ENTITIES[entity] ?? entity);
}

export function draw(any: Token, drawing: Drawing): Child[] {
  const token = any as MarkedToken;
  const all = (tokens: Token[] = []): Child[] => tokens.flatMap((inner) => draw(inner, drawing));
  switch (token.type) {
    case "space":
    case "def":
      return [];
    case "paragraph":
      return [el("p", { dir: "auto" }, ...all(token.tokens))];
    case "heading":
      // The page's own outline ends at the chat's title.
      return [el("h3", { dir: "auto", class: `h${token.depth}` }, ...all(token.tokens))];
    case "blockquote":
    case "strong":
    case "em":
    case "del":
      return [el(token.type, {}, ...all(token.tokens))];
    case "hr":
    case "br":
      return [el(token.type)];
    case "list":
      return [
        el(token.ordered ? "ol" : "ul", { start: `${token.start}` || null }, ...all(token.items)),
      ];
    case "list_item":
      return [el("li", {}, ...all(token.tokens))];
    case "checkbox":
      return [token.checked ? "☑ " : "☐ "];
    case "codespan":
      return [el("code", {}, token.text)];
    case "code":
      return [codeBlock(token, drawing)];
    case "table":
      return [table(token, all)];
    case "link": {
      const href = safeLink(decode(token.href));
      return href ? [el("a", linkAttributes(href), ...all(token.tokens))] : all(token.tokens);
    }
    case "image":
      return [image(decode(token.href), decode(token.text), drawing)];
    case "text":
      return token.tokens ? all(token.tokens) : [decode(token.text)];
    case "html":
      // The one tag that models need, for line breaks in table cells.
      if (/^<br ?\/?>$/i.test(token.text)) return [el("br")];
      return [token.block ? el("p", { class: "plain" }, token.text.trimEnd()) : token.text];
    default:
      return [token.text];
  }
}

export function image(address: string | null, alt: string, drawing: Drawing): Child {
  const src = safeMedia(address);
  if (!src) return alt;
  if (drawing.mayLoad(src)) return el("img", { referrerpolicy: "no-referrer", alt, src });
  const label = drawing.t("loadImage", { host: new URL(src).host });
  return el("button", { class: "pill", "data-image": src, title: alt }, label);
}

function codeBlock({ text, lang }: Tokens.Code, drawing: Drawing): HTMLElement {
  const language = /^[\w+#-]*/.exec(lang ?? "")?.[0] ?? "";
  const copy = el("button", { "data-copy": "" }, drawing.t("copy"));
  return el(
    "div",
    { class: "code", part: "code", dir: "ltr" },
    el("div", { class: "code-bar", "data-silent": "" }, el("span", {}, language), copy),
    el("pre", { tabindex: "0" }, el("code", {}, ...drawing.highlight(text, language))),
  );
}

function table(token: Tokens.Table, all: (tokens: Token[]) => Child[]): HTMLElement {
  const row = (cells: Tokens.TableCell[]): HTMLElement =>
    el(
      "tr",
      {},
      ...cells.map(({ header, align, tokens }) =>
        el(header && tokens.length ? "th" : "td", { class: align }, ...all(tokens)),
      ),
    );
  const parts = [el("thead", {}, row(token.header)), el("tbody", {}, ...token.rows.map(row))];
  return scrollable(el("table", {}, ...parts));
}

export function scrollable(content: Element): HTMLElement {
  return el("div", { class: "scroll-x", tabindex: "0" }, content);
}
