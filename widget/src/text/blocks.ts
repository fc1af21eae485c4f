/** Splits growing Markdown into top-level blocks, reading the settled ones only once. */

import type { Token } from "marked";
import { heal } from "./heal.ts";
import { lex } from "./lexer.ts";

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
    const before = this.#settled.length;
    let at = 0;
    for (const token of tokens.slice(0, keepFrom)) {
      if (!tail.startsWith(token.raw, at)) break;
      at += token.raw.length;
      this.#settled.push(token);
    }
    this.#settledSource += tail.slice(0, at);
    return [...this.#settled, ...tokens.slice(this.#settled.length - before)];
  }
}
