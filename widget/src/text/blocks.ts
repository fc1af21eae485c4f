/** Splits growing Markdown into top-level blocks, reading the settled ones only once. */

import { Lexer, type Token } from "marked";
import { heal } from "./heal.ts";

const OPTIONS = { gfm: true, breaks: true };
// marked takes quadratic time over one run of spaces.
const LONG_GAP = /([ \t]{400})[ \t]+/g;

export function lex(source: string): Token[] {
  try {
    return new Lexer({ ...OPTIONS }).lex(source.replace(LONG_GAP, "$1"));
  } catch {
    // Thousands of nested quotes overflow the stack.
    return [{ type: "plain", raw: source, text: source }];
  }
}

export class MarkdownBlocks {
  #settled: Token[] = [];
  #settledSource = "";

  read(text: string): Token[] {
    const source = text.includes("\r") ? text.replace(/\r\n?/g, "\n") : text;
    if (!source.startsWith(this.#settledSource)) {
      this.#settled = [];
      this.#settledSource = "";
    }
    const tail = source.slice(this.#settledSource.length);
    const tokens = lex(heal(tail));
    // The last block can still join the one before it, as "2" becomes "2." under a list.
    const drawn = tokens.filter((token) => token.type !== "space");
    const keepFrom = drawn.length > 2 ? tokens.indexOf(drawn.at(-2) as Token) : 0;
    let at = 0;
    for (const token of tokens.slice(0, keepFrom)) {
      if (!tail.startsWith(token.raw, at)) break;
      at += token.raw.length;
      this.#settled.push(tokens.shift() as Token);
    }
    this.#settledSource += tail.slice(0, at);
    return [...this.#settled, ...tokens];
  }
}
