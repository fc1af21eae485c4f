/** Cuts long Markdown into pieces that are quick to read and to draw. */

export const FENCE = /^[ \t>]*(?:[-*+] |\d+[.)] )?(`{3,}(?=[^`]*$)|~{3,}(?![^~]+~))/;
// The patterns that look at a line backtrack, so they only ever see this much.
export const MAX_LINE = 300;
// marked takes quadratic time over the lines of one block.
const LINES = 70;
const CHARACTERS = 6000;
// A command of TeX takes as long to draw as this many characters.
const COMMAND = 40;

/** The fence that is open after `line`. */
export function fenceAfter(line: string, open: string): string {
  const marks = FENCE.exec(line.slice(0, MAX_LINE))?.[1] ?? "";
  if (!open) return marks;
  return marks.startsWith(open) && line.trimEnd().endsWith(marks) ? "" : open;
}

/** Cuts between blocks if it can, then between a list's items or a table's rows, then anywhere. */
export function* pieces(source: string): Generator<string> {
  let lines: string[] = [];
  let size = 0;
  let fence = "";
  let header: string[] = [];
  for (let line of source.split("\n")) {
    const before = lines.at(-1) ?? "";
    const patience = !/^\S/.test(line)
      ? 3
      : before.trim() || /^([-*+]|\d+[.)]) /.test(line)
        ? 2
        : 1;
    if (!line.includes("|")) header = [];
    if (!fence && Math.max(lines.length / LINES, size / CHARACTERS) > patience) {
      yield `${lines.join("\n")}\n`;
      lines = [...header];
      size = 0;
    }
    if (!header.length && line.includes("|") && before.includes("|") && /^[-|: ]+$/.test(line)) {
      header = [before.slice(0, CHARACTERS), line.slice(0, CHARACTERS)];
    }
    while (!fence && line.length > 3 * CHARACTERS) {
      const end = CHARACTERS + line.slice(CHARACTERS).search(/[ 。]/) + 1;
      if (end === CHARACTERS) break;
      yield [...lines, line.slice(0, end)].join("\n");
      lines = [];
      line = line.slice(end);
    }
    lines.push(line);
    size += line.length + COMMAND * (line.match(/\\[a-z(]/g)?.length ?? 0);
    fence = fenceAfter(line, fence);
  }
  yield lines.join("\n");
}
