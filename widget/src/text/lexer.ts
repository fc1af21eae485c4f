/** marked's blocks, without the rules by which it drops words. */

import { Lexer, type Token, Tokenizer, type Tokens } from "marked";
import { scan } from "./inline.ts";
import { pieces } from "./pieces.ts";
import { texAt } from "./tex.ts";
import { safeLink } from "./urls.ts";

// marked takes quadratic time over one run of spaces.
const LONG_GAP = /([ \t]{400})[ \t]+/g;
// Each level of nesting reads the rest again.
const TOO_DEEP = /^(?: {0,4}(?:>|[-*+] |\d+[.)] )){12}.*[^-* \n]/m;
const UNDERLINED = /^[^\n]{1,100}\n(?:={3,}|(?<![.,:;!?。！？\d]\n)-{3,}) *(?:\n|$)/;
// "More than", a face, or a prompt.
const NOT_A_QUOTE = /^ *>(?:[=<.:_]|>> | ?\p{Sc}?\d(?!\d*[.)] ))/u;
const CRON = /^ *(\* ){4}\*(?! ?\*)/;
const CELL =
  /\|((?:\\\(.{1,200}?\\\)|\\.|`[^`]*`|(?<![\w$])\$[^\s\d$][^$]{0,200}(?<!\s)\$(?!\d)|[^|])*)/g;

const { paragraph } = Lexer.rules.block.gfm;
// A formula on its own lines ends the paragraph above, so that its `- b` starts no list.
const PARAGRAPH = new RegExp(paragraph.source.replace("(?!", () => "(?! *(?:\\$\\$|\\\\\\[)|"));

class Blocks extends Tokenizer {
  /** Tags are text, so their place in the order of rules is free for formulas. */
  override html(source: string): Tokens.HTML | undefined {
    const start = /^ *(?=\$\$|\\\[)/.exec(source)?.[0];
    const tex = start === undefined ? undefined : texAt(source, start.length);
    if (!tex) return undefined;
    const raw = start + tex.raw;
    // A row of price marks must not swallow the blocks up to the next one.
    if (!/^.. *\n/.test(tex.raw) && tex.raw.includes("\n\n")) return undefined;
    return /^ *(\n|$)/.test(source.slice(raw.length)) ? ({ ...tex, raw } as never) : undefined;
  }

  override fences(source: string): Tokens.Code | undefined {
    return /^ *~{3,}[^~\n]+~/.test(source) ? undefined : super.fences(source);
  }

  override heading(source: string): Tokens.Heading | undefined {
    const token = /^ *#+( of |\s*?(\n|$))/.test(source) ? undefined : super.heading(source);
    // Only as many marks as opened it close it.
    const end = token?.raw.match(/ (#+)\s*$/)?.[1];
    if (token && end && end.length !== token.depth) this.lexer.inline(` ${end}`, token.tokens);
    return token;
  }

  override hr(source: string): Tokens.Hr | undefined {
    return CRON.test(source) ? undefined : super.hr(source);
  }

  override lheading(source: string): Tokens.Heading | undefined {
    const lines = UNDERLINED.exec(source)?.[0];
    return lines ? super.lheading(lines) : undefined;
  }

  override blockquote(source: string): Tokens.Blockquote | undefined {
    return NOT_A_QUOTE.test(source) ? undefined : super.blockquote(source);
  }

  /** "42." is an answer and not an empty list, and a list would drop the zeros of "007.". */
  override list(source: string): Tokens.List | undefined {
    const text = /^ *(0\d|(\d+[.)]|[-+*]) *(\n(?! )|$))/.test(source) || CRON.test(source);
    return text ? undefined : super.list(source);
  }

  override def(source: string): Tokens.Def | undefined {
    const token = super.def(source);
    return token?.tag[0] !== "^" && safeLink(token?.href) ? token : undefined;
  }

  /** Keeps the cells beyond the header's count, and bars inside code and formulas. */
  override table(source: string): Tokens.Table | undefined {
    const token = super.table(source);
    const lines = token?.raw.split("\n").slice(2);
    token?.rows.forEach((row, index) => {
      const line = `|${lines?.[index]?.trim().replace(/^\||(?<!\\)\|$/g, "")}`;
      if (line.split("|").length - 1 <= row.length) return;
      const cells = [...line.matchAll(CELL)].map(([, cell = ""], column) => {
        const text = cell.trim().replaceAll("\\|", "|");
        const align = token.align[column] ?? null;
        return { text, tokens: this.lexer.inline(text), header: false, align };
      });
      token.rows[index] = cells;
    });
    return token;
  }
}

export function lex(source: string): Token[] {
  const steps = lexing(source);
  for (;;) {
    const { value } = steps.next();
    if (value) return value;
  }
}

/** Reads in short steps. Definitions that a link uses are marked as `used`. */
export function* lexing(source: string): Generator<undefined, Token[]> {
  const tokenizer = new Blocks();
  const lexer = new Lexer({ gfm: true, tokenizer });
  tokenizer.rules.block = { ...tokenizer.rules.block, paragraph: PARAGRAPH };
  const definitions = new Map<string, Tokens.Def & { used?: boolean }>();
  const { def } = tokenizer;
  tokenizer.def = (text) => {
    const token = def.call(tokenizer, text);
    if (token && !definitions.has(token.tag)) definitions.set(token.tag, token);
    return token;
  };
  const define = (label: string) => {
    const token =
      label.length < 1000 && definitions.get(label.trim().replace(/\s+/g, " ").toLowerCase());
    if (!token) return undefined;
    token.used = true;
    return { href: token.href, title: token.title };
  };
  const tokens: Token[] = [];
  for (const piece of pieces(source.replace(/\r\n?/g, "\n").replace(LONG_GAP, "$1"))) {
    if (TOO_DEEP.test(piece)) tokens.push({ type: "plain", raw: piece, text: piece });
    else tokens.push(...lexer.blockTokens(piece, []));
    yield;
  }
  for (const block of lexer.inlineQueue) {
    block.tokens.push(...scan(block.src, define).tokens);
    yield;
  }
  return tokens;
}
