/** The text as drawn, so without Markdown's markers. */
export function spoken(node: Node): string {
  if (!isElement(node)) return node.textContent ?? "";
  if (node.matches("[data-silent]")) return "";
  const text =
    node.getAttribute("alt") ??
    node.getAttribute("alttext") ??
    [...node.childNodes].map(spoken).join("");
  return node.matches("b,bdi,i,em,strong,code,del,u,s,[class^=t-]") ? text : ` ${text} `;
}

/** Not `instanceof`, since older libraries replace Element. */
function isElement(node: Node): node is Element {
  return node.nodeType === 1;
}
