/** Keeps what the visitor does in the chat from the page's own handlers. */

import type { Host } from "../host.ts";

const HIDDEN = "wheel touchstart touchmove touchend keydown keypress keyup focus focusin";

export function shield(dialog: HTMLElement, host: Host, signal: AbortSignal): void {
  // Smooth scrollers, shortcuts and focus traps often listen on the way down, so we do too.
  for (const name of HIDDEN.split(" ")) {
    const intercept = (event: Event): void => {
      const path = event.composedPath();
      const { key, keyCode, shiftKey, isComposing } = event as KeyboardEvent;
      // An inline chat is a part of the page's tab order, and of any trap around it.
      const shared = !host.floating && (key === "Tab" || name[0] === "f");
      if (!path.includes(dialog) || shared) return;
      event.stopImmediatePropagation();
      if (!key && name !== "focusin") return;
      // Our own handlers get a copy that cannot leave the shadow root. In Firefox, a
      // KeyboardEvent always does, and MooTools replaces Event.
      const copy = new CustomEvent(name, { bubbles: true, cancelable: true });
      Object.assign(copy, { key, keyCode, shiftKey, isComposing });
      if (!path[0]?.dispatchEvent(copy)) event.preventDefault();
    };
    addEventListener(name, intercept, { capture: true, signal });
  }
  for (const name of "focusin copy cut paste contextmenu".split(" ")) {
    dialog.addEventListener(name, (event) => event.stopPropagation());
  }
}
