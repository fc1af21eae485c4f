/** When `*`, `_` and `~` are markers. In doubt they are text: a stray star misleads nobody. */

const WORD = /[\p{L}\p{N}]/u;
const ASCII_WORD = /[a-z\d]/i;
// Chinese, Japanese, Korean and Thai go on without a space after an emphasised word.
const UNSPACED = /[\u0e00-\u0eff\u2e80-\ud7ff]/;
const CLOSING = /[\p{Pe},;:!?，。、；：！？]/u;
// Faces, globs, USSD codes, and Python's arguments and special names.
const NOT_AN_OPENER =
  /^(\*+(kw)?args\b(?!\*)|_([-<>/^.]|(id|blank|self)\b)|\*([/#´]|[\d*]+#)|\*\.(?!\.)|\*\*\/(\*|\S*\/\*)|__(\w+__(\(|\.\w)|([A-Z_]+|init|main|name|file|all|str|repr|dict|class|proto)__))/;

/** Whether the run of marks at `at` can begin a span. */
export function opens(text: string, at: number, mark: string): boolean {
  const before = text[at - 1] ?? " ";
  const rest = text.slice(at, at + 80);
  const after = rest[mark.length] ?? " ";
  if (!after.trim() || CLOSING.test(after) || NOT_AN_OPENER.test(rest)) return false;
  if (mark[0] === "~") {
    // After a word, tildes are a range or a friendly drawl, unless they strike out a price.
    const price = UNSPACED.test(before) && /^~~\p{Sc}?[\d,.]+.?~~/u.test(rest);
    return mark === "~~" && (price || !WORD.test(before));
  }
  if (mark === "*" || mark[0] === "_") {
    // `*this*/*that*`, and not a path.
    if (before === "/") return text[at - 2] === mark && WORD.test(after);
    if (/\d/.test(after)) return /[\s\p{Ps}*_~]/u.test(before);
    if (UNSPACED.test(before)) return /[「『“《【]/.test(after);
    return !/[\p{L}\p{N}\p{M})\]%°.\\^@]/u.test(before);
  }
  if (!/[a-z\d)\]/]/i.test(before)) return true;
  // Inside a Latin word, bold is a part of that word and not a power or a masked letter.
  return /^\*\*([a-z]+\*\*(?!\d)|[^ -~])/i.test(rest);
}

/** Whether it can end one. */
export function closes(text: string, at: number, mark: string): boolean {
  const before = text[at - 1] ?? " ";
  const after = text[at + mark.length] ?? " ";
  if (/[\s\p{Ps}]/u.test(before)) return false;
  // A part of a glob, or its end.
  if (/[/,]/.test(before) && /^[/.][\w*]/.test(after + text[at + mark.length + 1])) return false;
  if (before === "/" && /(^|\s)\*\*\/\S*$/.test(text.slice(Math.max(at - 80, 0), at))) return false;
  if (mark === "*" || mark[0] === "_") return UNSPACED.test(after) || !WORD.test(after);
  return mark[0] === "~" || !(ASCII_WORD.test(before) && /\d/.test(after));
}
