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
  if (old.nodeName !== fresh.nodeName) {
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
  } else if (old instanceof Element && !old.isEqualNode(fresh)) {
    const source = fresh as Element;
    for (const name of new Set([...old.getAttributeNames(), ...source.getAttributeNames()])) {
      const value = source.getAttribute(name);
      if (value === null) old.removeAttribute(name);
      else if (value !== old.getAttribute(name)) old.setAttribute(name, value);
    }
    morphChildren(old, fresh);
  }
  return old;
}
