/** Puts the visitor's selection back when drawing has replaced the nodes that it was in. */

type Point = [Node, number];

export function keepingSelection(element: HTMLElement, change: () => void): void {
  const root = element.getRootNode() as ShadowRoot & { getSelection?(): Selection };
  const selection = root.getSelection?.() ?? getSelection();
  const ends = selection?.type === "Range" ? endsOf(selection, root) : [];
  const offsets = ends.map((end) => (element.contains(end[0]) ? offsetOf(element, end) : -1));
  const inside = offsets.filter((offset) => offset >= 0);
  const before = inside.length ? element.textContent : "";
  const selected = before && `${selection}`;
  change();
  if (!before || `${selection}` === selected) return;
  // Text above may have grown or shrunk, so look for the same words nearby.
  const from = Math.min(...inside);
  const words = before.slice(from, Math.max(...inside));
  const after = element.textContent;
  const [shift = 0] = [after.indexOf(words, from), after.lastIndexOf(words, from)]
    .filter((found) => found >= 0)
    .map((found) => found - from)
    .sort((a, b) => a * a - b * b);
  const [anchor, focus] = offsets.map((offset, index) =>
    offset < 0 ? ends[index] : pointAt(element, offset + shift),
  ) as [Point, Point];
  selection?.setBaseAndExtent(...anchor, ...focus);
}

function endsOf(selection: Selection, root: ShadowRoot): Point[] {
  const { anchorNode, anchorOffset, focusNode, focusOffset } = selection;
  if (root.contains(anchorNode)) {
    return [
      [anchorNode as Node, anchorOffset],
      [focusNode as Node, focusOffset],
    ];
  }
  // Safari shows what is selected inside a shadow root only this way.
  let range: StaticRange | undefined;
  try {
    range = selection.getComposedRanges({ shadowRoots: [root] })[0];
  } catch {
    // Older versions take the root itself.
    range = selection.getComposedRanges?.(root as never)[0];
  }
  return range
    ? [
        [range.startContainer, range.startOffset],
        [range.endContainer, range.endOffset],
      ]
    : [];
}

function offsetOf(element: Node, point: Point): number {
  const range = new Range();
  range.setStart(element, 0);
  range.setEnd(...point);
  return `${range}`.length;
}

function pointAt(element: Node, offset: number): Point {
  const walker = document.createTreeWalker(element, NodeFilter.SHOW_TEXT);
  let left = offset;
  while (walker.nextNode()) {
    const node = walker.currentNode as Text;
    if (left <= node.length) return [node, left];
    left -= node.length;
  }
  return [element, element.childNodes.length];
}
