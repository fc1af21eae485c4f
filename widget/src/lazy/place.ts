/** Keeps what the visitor is reading in its place, whatever grows, reflows or is drawn anew. */

/** A message's id, which of its parts is at the top of the view, and how far from it. */
export type Place = [id: string, part: number, offset: number];

/** How far down the content each view's place was, when it last held. */
const depths = new WeakMap<Element, number>();

export function findPlace(view: HTMLElement): Place | undefined {
  const all = messages(view);
  const message = all.findLast((node) => top(view, node) <= 0) ?? all[0];
  if (!message) return;
  const tops = parts(message).map((node) => top(view, node));
  const part = tops.findLastIndex((at, index) => at <= 0 || !index);
  const offset = tops[part] as number;
  depths.set(view, offset + view.scrollTop);
  return [message.dataset.id as string, part, offset];
}

/** Returns whether the message is there. `reset` says that the scrolling may have been lost. */
export function holdPlace(view: HTMLElement, [id, part, offset]: Place, reset: boolean): boolean {
  const message = messages(view).find(({ dataset }) => dataset.id === id);
  if (!message) return false;
  const depth = top(view, parts(message)[part] ?? message) + view.scrollTop;
  const wanted = depth - offset;
  // Scrolling without need would end a flick.
  if (reset || !(Math.abs(depth - (depths.get(view) ?? NaN)) <= 1)) {
    view.scrollTop = wanted;
    // What is below may be yet to be drawn, and then it takes another try.
    depths.set(view, view.scrollTop < wanted - 1 ? NaN : depth);
  }
  return true;
}

function messages(view: HTMLElement): HTMLElement[] {
  return [...view.querySelectorAll<HTMLElement>(".message")];
}

function parts(message: Element): Element[] {
  const all = message.querySelectorAll(".bubble > *, .bubble :is(p, li, tr), .rich");
  return [message, ...all].filter((node) => node.getClientRects().length);
}

function top(view: HTMLElement, node: Element): number {
  return node.getBoundingClientRect().top - view.getBoundingClientRect().top;
}
