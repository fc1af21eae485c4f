/** Keeps what the visitor does in the chat from the page's own handlers. */

import type { Host } from "../host.ts";
import { relay } from "./relay.ts";

export function shield(dialog: HTMLElement, host: Host, signal: AbortSignal): void {
  // Smooth scrollers, scroll locks and shortcuts often listen on the way down, so we do too.
  for (const name of "wheel touchstart touchmove touchend keydown keypress keyup".split(" ")) {
    const intercept = (event: Event): void => {
      const path = event.composedPath();
      const { key } = event as KeyboardEvent;
      // An inline chat is a part of the page's tab order, and of any trap around it.
      if (!path.includes(dialog) || (key === "Tab" && !host.floating)) return;
      event.stopImmediatePropagation();
      if (key && !relay(event)) event.preventDefault();
    };
    addEventListener(name, intercept, { capture: true, signal });
  }
  for (const name of "focusin copy cut paste contextmenu".split(" ")) {
    dialog.addEventListener(name, (event) => event.stopPropagation());
  }
}
