/** Finds TeX in text, and tells it from prices and escaped brackets. */

export interface Tex {
  type: "tex";
  raw: string;
  text: string;
  display: boolean;
}

// Each stops at the next delimiter of its kind, so that unclosed ones cost no more than one pass.
const DELIMITED =
  /\\\(((?:[^\\]|\\[^()])+)\\\)|\\\[((?:[^\\]|\\[^[\]])+)\\]|\$\$((?:[^\\$]|\\.)+)\$\$(?![\d$])|(?<![a-z\d$])\$(?!\s)((?:[^\\$\n`]|\\.)+)(?<!\s)\$(?![\w${(])/isy;
const ONLY_TEX = /\\[a-z]|[\^_=]/i;
const PROSE = /[a-z]{3}|[^\p{ASCII}\p{sc=Greek}\p{S}]/u;
// What lies between two prices, or two shell variables.
const BETWEEN_PRICES = /\*\*|\w \w|^[,.;:/)]|[-–~+/=(,;:]$|^\d.*[ (/-][A-Z]{1,3}$/;

export function texAt(source: string, at: number): Tex | undefined {
  DELIMITED.lastIndex = at;
  const [raw, round, square, double, single] = DELIMITED.exec(source) ?? [];
  if (!raw) return undefined;
  const text = (round ?? square ?? double ?? single ?? "").trim();
  const command = /\\[a-z]/i.test(text);
  const certain = single ? command : ONLY_TEX.test(text);
  if (!certain && (PROSE.test(text) || !/[a-z\d]/i.test(text))) return undefined;
  // `\[1\]` is how Markdown writes a citation.
  if (text.includes("://") || (square && !certain && /^[\w,-]+$/.test(square))) return undefined;
  if (single && !command) {
    const sum = /^[-|]?[a-z]|^[([].*[)\]]$|[a-z\d][\^_]|[a-z)] ?[-+=<>]|\d ?[-+*] ?\d+ ?=/i.test(
      text,
    );
    if (!sum || BETWEEN_PRICES.test(text)) return undefined;
  }
  return { type: "tex", raw, text, display: !!(square ?? double) };
}
