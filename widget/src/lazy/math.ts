/** TeX as MathML. */

import temml from "temml";
import { sheet } from "../dom.ts";
import css from "../styles/math.css";

interface TreeNode {
  attributes?: Record<string, string>;
  style?: Record<string, string>;
  children?: TreeNode[];
}

// Longer TeX stays as written: typesetting it would freeze the page.
const MAX_CHARACTERS = 3000;
// A streaming block is drawn again for each new word.
const MAX_CACHED = 1000;
const cache = new Map<string, Element | undefined>();

export const styles = sheet(css);

/** Nothing, if Temml cannot read it. */
export function typeset(tex: string, display: boolean): Node | undefined {
  const key = `${display}${tex}`;
  if (cache.size > MAX_CACHED) cache.clear();
  if (!cache.has(key)) cache.set(key, render(tex, display));
  return cache.get(key)?.cloneNode(true);
}

function render(tex: string, displayMode: boolean): Element | undefined {
  // A macro can multiply its argument without end.
  if (tex.length > MAX_CHARACTERS || /\\([gex]?def|let|futurelet|\w*command)\b/.test(tex)) return;
  try {
    // A model's `5%` is never a comment.
    const source = tex.replace(/\\.|%/gs, (found) => (found === "%" ? "\\%" : found));
    // `temml.render` refuses to work on a page without a doctype.
    const tree = temml.__renderToMathMLTree(source, {
      displayMode,
      throwOnError: true,
      wrap: "tex",
      maxSize: [10, 100],
    });
    avoidStyleAttributes(tree);
    const math: Element = tree.toNode();
    math.setAttribute("alttext", tex);
    return math;
  } catch {
    return undefined;
  }
}

/** A strict CSP refuses the attribute, but not the same rules set as properties. */
function avoidStyleAttributes({ attributes, style, children }: TreeNode): void {
  if (attributes?.style && style) {
    for (const rule of attributes.style.split(";")) {
      const [name, value] = rule.split(":");
      if (name && value) style[name.trim()] = value.trim();
    }
    delete attributes.style;
  }
  children?.forEach(avoidStyleAttributes);
}
