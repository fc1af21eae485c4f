/** Markdown tokens as DOM. Text only ever becomes text nodes, so HTML in it is shown, not run. */

import type { MarkedToken, Token, Tokens } from "marked";
import { type Child, el } from "../dom.ts";
import { direction } from "./direction.ts";
import { decode } from "./entities.ts";
import { scan } from "./inline.ts";
import type { Tex } from "./tex.ts";
import { linkAttributes, safeLink, safeMedia } from "./urls.ts";
import type { Translate } from "./words.ts";

export interface Drawing {
  t: Translate;
  /** Loading an image tells its host about the visitor, and a model can be talked into that. */
  mayLoad(url: string): boolean;
  highlight(code: string, language: string): Child[];
  typeset(tex: string, display: boolean): Node | undefined;
}

const AUTO = { dir: "auto" };

export function draw(any: Token, drawing: Drawing): Child[] {
  const token = any as MarkedToken | Tex | { type: "plain"; text: string };
  const all = (tokens: Token[] = []): Child[] => tokens.flatMap((inner) => draw(inner, drawing));
  switch (token.type) {
    case "space":
      return [];
    case "def":
      return "used" in token
        ? []
        : [el("p", { dir: direction(token.raw) }, ...all(scan(token.raw).tokens))];
    case "paragraph":
      return [el("p", { dir: direction(token.text) }, ...all(token.tokens))];
    case "heading":
      // The page's own outline ends at the chat's title.
      return [
        el("h3", { dir: direction(token.text), class: `h${token.depth}` }, ...all(token.tokens)),
      ];
    case "blockquote":
      return [el(token.type, { dir: direction(token.text) }, ...all(token.tokens))];
    case "strong":
    case "em":
    case "del":
      return [el(token.type, {}, ...all(token.tokens))];
    case "hr":
    case "br":
      return [el(token.type)];
    case "list":
      return [list(token, all)];
    case "checkbox":
      return [token.checked ? "☑ " : "☐ "];
    case "codespan":
      return [el("code", AUTO, token.text)];
    case "code":
      return [codeBlock(token, drawing)];
    case "table":
      return [table(token, all)];
    case "link": {
      const attributes = linkAttributes(safeLink(decode(token.href)));
      return [el("a", { ...AUTO, ...attributes, title: token.title }, ...all(token.tokens))];
    }
    case "tex":
      return [formula(token, drawing)];
    case "image":
      return [image(decode(token.href), decode(token.text), drawing)];
    case "text":
      return token.tokens ? all(token.tokens) : [decode(token.text)];
    case "plain":
      return [el("p", { class: "plain" }, token.text)];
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

function formula({ raw, text, display }: Tex, drawing: Drawing): HTMLElement {
  const math = drawing.typeset(text, display);
  if (!math) return el("span", { class: "plain", dir: "ltr" }, raw.trim());
  // A long one may not fit its bubble.
  const wide = display || text.length > 30;
  const kind = wide ? { class: "tex scroll-x", tabindex: "0" } : { class: "tex" };
  return el(display ? "div" : "span", { ...kind, dir: "ltr" }, math);
}

/** Each item keeps the number that it was given. Only a list of ones counts by itself. */
function list(
  { ordered, items, raw }: Tokens.List,
  all: (tokens: Token[]) => Child[],
): HTMLElement {
  const marks = items.map((item) => /\S+/.exec(item.raw)?.[0] ?? "");
  const counts = marks.every((mark) => mark === "1.");
  const wide = marks.some((mark) => mark.length > 3) || (counts && marks.length > 99);
  const dir = direction(raw);
  const rows = items.map((item, index) => {
    const mark = marks[index] as string;
    const value = ordered && !counts ? `${Number.parseInt(mark, 10)}` : null;
    const unusual = /^0\d|[+)]/.test(mark);
    return el(
      "li",
      { value, "data-mark": unusual ? mark : null },
      ...apart(item.text, dir, all(item.tokens)),
    );
  });
  const start = ordered ? (rows[0]?.getAttribute("value") ?? "1") : null;
  return el(ordered ? "ol" : "ul", { start, class: wide ? "wide" : null, dir }, ...rows);
}

/** An item or a cell in another language keeps its own direction, and its place. */
function apart(text: string, around: string, content: Child[]): Child[] {
  const dir = direction(text);
  return dir === around || !/\p{L}/u.test(text) ? content : [el("bdi", { dir }, ...content)];
}

function codeBlock({ text, lang }: Tokens.Code, drawing: Drawing): HTMLElement {
  const language = /^[\w+#-]*/.exec(lang ?? "")?.[0] ?? "";
  const copy = el("button", { "data-copy": "" }, drawing.t("copy"));
  return el(
    "div",
    { class: "code", part: "code", dir: "ltr" },
    el("div", { class: "code-bar", "data-silent": "" }, el("span", {}, lang), copy),
    el("pre", { tabindex: "0" }, el("code", {}, ...drawing.highlight(text, language))),
  );
}

function table(token: Tokens.Table, all: (tokens: Token[]) => Child[]): HTMLElement {
  const dir = direction(token.raw);
  const cell = ({ header, align, text, tokens }: Tokens.TableCell): HTMLElement => {
    // A cell has no other way to break a line.
    const content = all(
      tokens.map((inner) => (inner.type === "tag" ? { ...inner, type: "br" } : inner)),
    );
    return el(header && text ? "th" : "td", { class: align }, ...apart(text, dir, content));
  };
  const row = (cells: Tokens.TableCell[]): HTMLElement => el("tr", {}, ...cells.map(cell));
  const parts = [el("thead", {}, row(token.header)), el("tbody", {}, ...token.rows.map(row))];
  const frame = scrollable(el("table", {}, ...parts));
  frame.setAttribute("dir", dir);
  return frame;
}

export function scrollable(content: Element): HTMLElement {
  return el("div", { class: "scroll-x", tabindex: "0" }, content);
}
