/** Completes or hides the unfinished end of streamed Markdown, so that no marker flashes. */

const FENCE = /^[ \t>]*(?:[-*+] |\d+[.)] )?(`{3,}(?=[^`]*$)|~{3,})/;
const ONLY_MARKERS = /^[\s>#=*_+`~-]*(?:\d+[.)]?\s*[*_`~]*)?(?:\[[ xX]?]? ?)?$/;
const STARTS_BLOCK = /^\s*(?:[-*+] |\d+[.)] |#|\|)/;
// The patterns here backtrack, so they only ever see this much.
const MAX_LINE = 300;
const MAX_PARAGRAPH = 3000;
const TABLE_ROW = /^[\s>]*\|/;

export function heal(source: string): string {
  const lines = source.split("\n");
  const unfinished = lines.pop() ?? "";
  let fence = "";
  let paragraphStart = 0;
  lines.forEach((line, index) => {
    const marks = FENCE.exec(line.slice(0, MAX_LINE))?.[1];
    if (marks && !fence) fence = marks;
    else if (marks?.startsWith(fence) && line.trimEnd().endsWith(marks)) fence = "";
    if (marks || !line.trim()) paragraphStart = index + 1;
    else if (STARTS_BLOCK.test(line)) paragraphStart = index;
  });
  if (fence) return /^[\s>]*[`~]*$/.test(unfinished) ? lines.join("\n") : source;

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

function closeSpans(paragraph: string): string {
  const text = paragraph.trimEnd().replace(/ ?[*_~]{0,6}\\?$/, "");
  const open: string[] = [];
  const brackets: number[] = [];
  const marks = /\\.|`+|\*{1,3}|_{1,3}|~~|!?\[|]\([^)]*\)?|]/g;
  for (let found = marks.exec(text); found; found = marks.exec(text)) {
    const [mark] = found;
    const { index } = found;
    const before = text[index - 1] ?? " ";
    const after = text[marks.lastIndex] ?? " ";
    if (mark[0] === "`") {
      const end = text.indexOf(mark, marks.lastIndex);
      if (end >= 0) marks.lastIndex = end + mark.length;
      else if (marks.lastIndex === text.length) return closeSpans(text.slice(0, index));
      else return text.replace(/`+$/, "") + mark + open.reverse().join("");
    } else if (mark.endsWith("[") && mark[0] !== "\\") {
      brackets.push(index);
    } else if (mark[0] === "]") {
      const start = brackets.pop();
      const waiting = marks.lastIndex === text.length && !mark.endsWith(")");
      if (waiting && start !== undefined) return withoutLink(text.slice(0, index), start);
    } else if (mark[0] !== "\\") {
      const word = /[\p{L}\d]/u;
      if (open.at(-1) === mark && before.trim()) open.pop();
      else if (after.trim() && (mark === "**" || !word.test(before))) open.push(mark);
    }
  }
  const start = brackets.pop();
  // A bracket far back is just a bracket.
  if (start !== undefined && text.length - start < 200) return withoutLink(text, start);
  return text + open.reverse().join("");
}

/** Shows an unfinished link's label, and nothing of an unfinished image. */
function withoutLink(text: string, start: number): string {
  const label = text[start] === "!" ? "" : text.slice(start + 1);
  return closeSpans((text.slice(0, start) + label).replace(/\[+$/, ""));
}
