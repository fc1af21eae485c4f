/** Keeps the order of words where right-to-left and left-to-right writing meet. */

import { el } from "../dom.ts";

const RTL =
  /[\u05d0-\u065f\u066e-\u06ef\u06fa-\u08ff\ufb1d-\ufdff\ufe70-\ufefc\u{10800}-\u{10fff}\u{1e800}-\u{1efff}]/u;
// Latin words and numbers in a row, with the signs at their edges.
const RUN =
  /(?:(?<![\p{L}\p{N}])[-+.@#/~*]{1,2})?[a-z\d]+(?:[-+.@#/_:= *×°]{1,3}[a-z\d]+)*[+#/]{0,2}/giu;
// The browser would move those signs to the other end, and reverse a number's groups.
const FRAGILE = /^\W|[a-z][+#/]+$|\d ?[*×°]|^\d[\d -]{6,}\d$|^\d+ \d{3}$/i;

/** Not `auto`, which goes by the first letter: Arabic sentences often begin with a Latin name. */
export function direction(text: string): "rtl" | "ltr" {
  // Code and addresses say nothing about the language.
  const prose = text.slice(0, 1000).replace(/`[^`]*`|]\(\S*/g, "");
  const words = RTL.test(prose) ? (prose.match(/\p{L}\S*/gu) ?? []) : [];
  const count = words.filter((word) => RTL.test(word)).length;
  return count > words.length * 0.4 || RTL.test(words[0] ?? "") ? "rtl" : "ltr";
}

export function keepOrder(root: HTMLElement): HTMLElement {
  if (RTL.test(root.textContent)) isolate(root);
  return root;
}

function isolate(parent: Element): void {
  for (const node of [...parent.childNodes]) {
    if (node.nodeType === 1) {
      if (!(node as Element).matches("code,.code,.tex,span.plain")) isolate(node as Element);
      continue;
    }
    const text = node as Text;
    for (const { 0: run, index } of [...text.data.matchAll(RUN)].slice(0, 200).reverse()) {
      if (!FRAGILE.test(run)) continue;
      text.splitText(index + run.length);
      text.splitText(index).replaceWith(el("bdi", { dir: "ltr" }, run));
    }
  }
  parent.normalize();
}
