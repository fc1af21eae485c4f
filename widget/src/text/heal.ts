/** Completes or hides the unfinished end of streamed Markdown, so that no marker flashes. */

import { scan } from "./inline.ts";
import { FENCE, fenceAfter, MAX_LINE } from "./pieces.ts";

const ONLY_MARKERS = /^[\s>#=*_+`~-]*(?:\d+[.)]?\s*[*_`~]*)?(?:\[[ xX]?]? ?)?$/;
const STARTS_BLOCK = /^\s*(?:[-*+] |\d+[.)] |#|\|)/;
// The patterns here backtrack, so they only ever see this much.
const MAX_PARAGRAPH = 3000;
// Each cut reads the paragraph again.
const MAX_CUTS = 9;
const OPEN_FORMULA = /^[ >]*(\$\$|\\\[)(?!.*(\$\$|\\]))(\s*$|.*[\\^_=])/;
const MAX_FORMULA_LINES = 20;
const TABLE_ROW = /^[\s>]*\|/;

export function heal(source: string): string {
  const lines = source.split("\n");
  const unfinished = lines.pop() ?? "";
  let fence = "";
  let paragraphStart = 0;
  let formulaStart = -1;
  const followFormula = (line: string, index: number): void => {
    if (formulaStart < 0) {
      if (!fence && OPEN_FORMULA.test(line.slice(0, MAX_LINE))) formulaStart = index;
    } else if (/\$\$|\\]/.test(line) || index > formulaStart + MAX_FORMULA_LINES) {
      formulaStart = -1;
      paragraphStart = index + 1;
    }
  };
  lines.forEach((line, index) => {
    const before = fence;
    fence = fenceAfter(line, fence);
    if (fence !== before || !line.trim()) paragraphStart = index + 1;
    else if (STARTS_BLOCK.test(line)) paragraphStart = index;
    followFormula(line, index);
  });
  if (fence) return /^[\s>]*[`~]*$/.test(unfinished) ? lines.join("\n") : source;
  followFormula(unfinished, lines.length);
  // Half a formula would read as lists and headings.
  if (formulaStart >= 0) return lines.slice(0, formulaStart).join("\n");

  // A header reads as a paragraph until the row of dashes under it is whole.
  const rows = lines.length - 1 - lines.findLastIndex((line) => !TABLE_ROW.test(line));
  if (rows < 2 && (TABLE_ROW.test(unfinished) || (rows && !unfinished.trim()))) {
    return lines.slice(0, lines.length - rows).join("\n");
  }
  if (unfinished.length > MAX_LINE || !(ONLY_MARKERS.test(unfinished) || FENCE.test(unfinished))) {
    if (STARTS_BLOCK.test(unfinished)) paragraphStart = lines.length;
    lines.push(unfinished);
  }
  const paragraph = lines.splice(paragraphStart).join("\n");
  return [...lines, paragraph.length > MAX_PARAGRAPH ? paragraph : closeSpans(paragraph)].join(
    "\n",
  );
}

function closeSpans(paragraph: string, cuts = 0): string {
  if (cuts > MAX_CUTS) return paragraph;
  const again = (rest: string): string => closeSpans(rest, cuts + 1);
  const whole = paragraph.trimEnd();
  const text = whole.replace(/ ?[*_~]{0,6}\\?$/, "");
  // A link stays a label until its address is whole.
  const link = /(!?)(?<!\\)\[([^[\]]{0,200})(](\([^)]*(\([^)]*\)[^)]*)?)?)?$/.exec(text);
  const { open } = scan(text);
  const cut = open.find(({ mark }) => /^[`\\]/.test(mark));
  let closers = "";
  let shown = text;
  if (cut?.mark[0] === "`") {
    shown = text.replace(/`+$/, "");
    if (shown.length <= cut.at) return again(shown);
    closers = cut.mark;
  } else if (cut && text.length - cut.at < 200 && !/\\[)\]]/.test(text.slice(cut.at))) {
    return again(text.slice(0, cut.at));
  } else if (link && (link[3] || open.some(({ at }) => at === link.index))) {
    // A citation's number would join the word before it.
    const label = link[1] || /^\^|^\d+$/.test(link[2] as string) ? "" : link[2];
    return again(text.slice(0, link.index).replace(/\[+$/, "") + label);
  }
  const spans = open.filter(
    ({ mark, at }) => /^[*_~]/.test(mark) && !(closers && at > (cut?.at ?? 0)),
  );
  // Nothing closes right after an opening bracket.
  if (spans.length && !closers && /\p{Ps}$/u.test(shown))
    return again(shown.replace(/\p{Ps}+$/u, ""));
  return (
    shown +
    closers +
    spans
      .map(({ mark }) => mark)
      .reverse()
      .join("")
  );
}
