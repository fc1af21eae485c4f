/**
 * The spans of one block, in a single pass. CommonMark's rules take `30*20*10` and `2~3, 5~7` for
 * markup and miss bold in Chinese, so marked reads only the blocks.
 */

import type { Token } from "marked";
import { closes, opens } from "./emphasis.ts";
import { texAt } from "./tex.ts";
import { safeLink, safeMedia } from "./urls.ts";

export interface Target {
  href: string;
  title?: string | null;
}

/** A marker that nothing has closed yet. */
export interface Opener {
  mark: string;
  at: number;
  /** Its place among the tokens. */
  index: number;
}

const MAX_OPEN = 16;
// The rest of a block with more markers than this stays as written.
const MAX_MARKS = 2000;
const MAX_SPAN = 2000;
const MARK =
  /\\[!-/:-@[-`{-~\n]|`+|\$+|\*+|_+|~+|!?\[|]|\n|<br ?\/?>|<(?:https?|mailto|tel|sms):[^\s<>]+>|https?:\/\/|(?<![\w./@-])www\.|(?<![a-z\d.+-]|[a-z\d][*_]{1,9})[a-z\d][\w.+-]{0,63}@[a-z\d-]+(?:\.[a-z\d-]+)*\.[a-z]{2,}/gi;
// Chinese or Korean belongs to an address only as a whole part of its path or query.
const ADDRESS =
  /(?:[\w!#$%&'+,./:;=?@~-]|\*(?!\*)|\([^\s()]*\)|\[[^\s[\]]*\]|(?=\p{L})[\xc0-\u052f\u1e00-\u1eff]|(?<=[/=#_-])[\p{L}\p{M}]+){1,2000}/uy;
const DESTINATION =
  /\(\s*(?:<([^<>\n]+)>|((?:[^\s()]|\([^\s()]*\))+))(?:\s+["']([^\n]{0,300}?)["'])?\s*\)/y;
// Typed with the wrong key, or the eyebrow of a face.
const APOSTROPHE =
  /(?<=[a-z])`([stdm]|ll|re|ve)(?![\w`])|(?<=\b[ldo])`[a-z]|(?<=[ω・･∀д])`[*;]?\)/iy;
// "Use the <br> tag."
const MENTIONED_TAG = /(?<= )<br ?\/?>(?: [a-z]|[.,?])/y;
// A path, a pattern or a shrug, whose backslashes escape nothing.
const BACKSLASHED = /(?<!\\)\\[a-z\d]|\b[a-z]:\\(?!\\)|^\W?\\\\(?![\\*_])|¯/i;

export function scan(
  source: string,
  define: (label: string) => Target | undefined = () => undefined,
): { tokens: Token[]; open: Opener[] } {
  const tokens: Token[] = [];
  const open: Opener[] = [];
  let done = 0;
  let at = 0;
  let mark = "";

  const match = (pattern: RegExp, from: number) => {
    pattern.lastIndex = from;
    return pattern.exec(source);
  };
  const flush = (): void => {
    if (at > done) tokens.push(plain(source.slice(done, at)));
    done = at;
  };
  const add = (token: Token): void => {
    flush();
    tokens.push(token);
    done += token.raw.length;
  };
  const begin = (): void => {
    add(plain(mark));
    if (open.push({ mark, at, index: tokens.length - 1 }) > MAX_OPEN) open.shift();
  };
  /** Takes the tokens after an opener, and forgets the openers among them. */
  const take = (opener: Opener): Token[] => {
    flush();
    open.length = open.indexOf(opener);
    return tokens.splice(opener.index).slice(1);
  };

  const backslash = (): void => {
    const before = source.slice(Math.max(at - 40, 0), at);
    const word = `${before.split(/\s/).pop()}${source.slice(at, at + 40).split(/\s/)[0]}`;
    const needed =
      /.[*_~`$#|<>&[\]\\]/.test(mark) ||
      (/[-+=.)]/.test(mark) && /(^|\n) *\d*$/.test(before)) ||
      (mark === "\\\n" && !before.endsWith(" "));
    const text = mark[1] as string;
    if (needed && !BACKSLASHED.test(word)) {
      add(text === "\n" ? { type: "br", raw: mark } : { type: "escape", raw: mark, text });
      // In a stream, it may yet turn out to begin a formula.
      if (text === "[") open.push({ mark, at, index: tokens.length });
    } else if (/[([]/.test(text)) {
      begin();
    } else if (/[\n*`]/.test(text)) {
      mark = "\\";
    }
  };

  const code = (): void => {
    if (match(APOSTROPHE, at)) return;
    const rest = source.slice(at + mark.length, at + MAX_SPAN);
    const end = rest.search(`(?<!\`)${mark.slice(0, 9)}(?!\`)`);
    if (end < 0) {
      begin();
    } else {
      const inner = rest.slice(0, end);
      const text = inner.replaceAll("\n", " ").replace(/^ (.*) $/, "$1");
      add({ type: "codespan", raw: mark + inner + mark, text });
    }
  };

  const emphasis = (): void => {
    if (mark.length > 3) return;
    while (mark && closes(source, at, mark)) {
      const opener = open.findLast(
        (other) =>
          other.mark[0] === mark[0] && (other.mark === mark || (other.mark + mark).length > 3),
      );
      // Faces such as ^_^ and *_* emphasise nothing.
      const inside = opener && source.slice(opener.at, Math.min(at, opener.at + 40));
      if (!inside || /^[\s*_~^<>;:.,()/\\|@=+-]*$/.test(inside)) break;
      const size = Math.min(opener.mark.length, mark.length, 2);
      const inner = take(opener);
      opener.mark = opener.mark.slice(size);
      if (opener.mark) {
        open.push(opener);
        tokens.push(plain(opener.mark));
      }
      const type = mark[0] === "~" ? "del" : size > 1 ? "strong" : "em";
      add({ type, raw: mark.slice(0, size), tokens: inner });
      at += size;
      mark = mark.slice(size);
    }
    if (mark && opens(source, at, mark)) begin();
  };

  const link = (): void => {
    const opener = open.findLast((other) => /^!?\[/.test(other.mark));
    if (!opener) return;
    const text = source.slice(opener.at + opener.mark.length, at);
    const direct = match(DESTINATION, at + 1);
    const reference = direct ?? match(/\[([^[\]]*)]/y, at + 1);
    // In `[1][2]` each number is a citation of its own.
    const citation = !direct && /^\d+$/.test(text) ? define(text) : undefined;
    const target = direct
      ? { href: (direct[1] ?? direct[2] ?? "").replace(/\\([_*()&])/g, "$1"), title: direct[3] }
      : (citation ?? define(reference?.[1] || text));
    const type = opener.mark === "[" ? "link" : "image";
    if (target && (type === "link" ? safeLink : safeMedia)(target.href)) {
      const inner = take(opener).flatMap(unlinked);
      const label = citation ? `[${text}]` : text.trim() ? "" : target.href;
      const raw = `]${citation ? "" : (reference?.[0] ?? "")}`;
      add({ ...target, type, raw, text, tokens: label ? [plain(label)] : inner });
    } else {
      open.splice(open.indexOf(opener), 1);
    }
  };

  const address = (): void => {
    let text = mark.replace(/^<|>$/g, "");
    if (/[/.]$/.test(mark)) {
      const rest = match(ADDRESS, at + mark.length)?.[0] ?? "";
      const trailing = open.some((other) => other.mark[0] === "_") ? "_" : "";
      let end = rest.length;
      while (end && `.,:;!?*~'${trailing}`.includes(rest[end - 1] as string)) end--;
      if (!end) return;
      mark = text += rest.slice(0, end);
    }
    const href =
      text.includes("@") && !/[:/]/.test(text)
        ? `mailto:${text}`
        : text.replace(/^www/i, "http://$&");
    if (safeLink(href))
      add({ type: "link", raw: mark, href, tokens: [{ ...plain(text), type: "escape" }] });
  };

  for (let count = 0; count < MAX_MARKS; count++) {
    const found = match(MARK, Math.max(done, at + mark.length));
    if (!found) break;
    [mark] = found;
    at = found.index;
    const tex = /^(\\[([]|\$\$?$)/.test(mark) && texAt(source, at);
    if (tex) add(tex);
    else if (mark[0] === "<" && match(MENTIONED_TAG, at)) add({ ...plain(mark), type: "tag" });
    else if (/^(\n|<br)/i.test(mark)) add({ type: "br", raw: mark });
    else if (mark[0] === "\\") backslash();
    else if (mark[0] === "`") code();
    else if (/^[*_~]/.test(mark)) emphasis();
    else if (/^!?\[/.test(mark)) begin();
    else if (mark === "]") link();
    else if (mark[0] !== "$") address();
  }
  at = source.length;
  flush();
  return { tokens, open };
}

function plain(text: string): Token {
  return { type: "text", raw: text, text };
}

/** A link's label holds no links. */
function unlinked(token: Token): Token[] {
  const inner = (token as { tokens?: Token[] }).tokens?.flatMap(unlinked);
  return token.type === "link" && inner ? inner : [{ ...token, tokens: inner }];
}
