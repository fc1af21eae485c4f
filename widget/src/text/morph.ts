/** Changes DOM in place to match fresh DOM, which keeps the selection, focus and scrolling. */

export function morphChildren(parent: Node, fresh: Node): void {
  let old = parent.firstChild;
  for (const node of [...fresh.childNodes]) {
    if (old) old = morph(old, node).nextSibling;
    else parent.appendChild(node);
  }
  while (old) {
    const next = old.nextSibling;
    old.remove();
    old = next;
  }
}

function morph(old: ChildNode, fresh: ChildNode): ChildNode {
  // A formula has inline styles, which a strict CSP refuses as attributes.
  if (old.nodeName !== fresh.nodeName || (old.nodeName === "math" && !old.isEqualNode(fresh))) {
    old.replaceWith(fresh);
    return fresh;
  }
  if (old instanceof Text) {
    const { data } = fresh as Text;
    if (data === old.data) return old;
    // Assigning `data` would collapse a selection anywhere in the node.
    let same = data.startsWith(old.data) ? old.length : 0;
    while (same < old.length && data[same] === old.data[same]) same++;
    old.replaceData(same, old.length - same, data.slice(same));
  } else if (old.nodeType === 1 && !old.isEqualNode(fresh)) {
    const [target, source] = [old, fresh] as [Element, Element];
    for (const name of new Set([...target.getAttributeNames(), ...source.getAttributeNames()])) {
      const value = source.getAttribute(name);
      if (value === null) target.removeAttribute(name);
      else if (value !== target.getAttribute(name)) target.setAttribute(name, value);
    }
    morphChildren(old, fresh);
  }
  return old;
}
