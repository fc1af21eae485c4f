/** Draws Markdown without a browser, as a string of tags or as the text that a reader sees. */

import { draw } from "../src/text/markdown.ts";

class Tag {
  attributes = {};
  children = [];
  name: string;
  constructor(name) {
    this.name = name;
  }
  setAttribute(name, value) {
    this.attributes[name] = value;
  }
  getAttribute(name) {
    return this.attributes[name] ?? null;
  }
  append(child) {
    this.children.push(child);
  }
}

globalThis.document = { createElement: (name) => new Tag(name) };

const drawing = {
  t: () => "",
  mayLoad: () => true,
  highlight: (code) => [code],
  typeset: (tex) => Object.assign(new Tag("math"), { children: [tex] }),
};

function write(node, tag) {
  if (!(node instanceof Tag)) return node || "";
  return tag(node, node.children.map((child) => write(child, tag)).join(""));
}

const all = (tokens, tag) =>
  tokens.flatMap((token) => draw(token, drawing).map((node) => write(node, tag))).join("");

/** Such as `p{a strong{b}}`. */
export function shape(tokens): string {
  return all(tokens, ({ name, attributes: { href, src, value } }, inside) => {
    const detail = href ?? src ?? value;
    if (/^(div|span|thead|tbody|button|pre)$/.test(name)) return inside;
    return `${name}${detail ? `(${detail})` : ""}{${inside}}`;
  });
}

export function seen(tokens): string {
  return all(tokens, ({ name, attributes }, inside) => {
    const number = attributes["data-mark"] ?? (attributes.value ? `${attributes.value}.` : "");
    return /^(p|li|br|td|th|h3|div)$/.test(name) ? ` ${number} ${inside} ` : inside;
  })
    .replace(/\s+/g, " ")
    .trim();
}
