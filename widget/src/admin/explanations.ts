/** Puts what happened in each turn under its reply. The widget itself knows nothing of this. */

import { el, sheet } from "../dom.ts";
import type { Shell } from "../loader/shell.ts";
import css from "./explanation.css";

interface Explanation {
  turn: string;
  /** Empty for a greeting that failed. */
  message: string;
  /** Escaped by the server's template. */
  html: string;
}

export class Explanations {
  #shell: Shell;
  #url: string;
  #elsewhere: HTMLElement;
  #shown = new Map<string, Explanation & { node: HTMLElement }>();
  #asked = 0;

  /** `elsewhere` takes the newest one if that has no message. */
  constructor(shell: Shell, url: string, elsewhere: HTMLElement) {
    this.#shell = shell;
    this.#url = url;
    this.#elsewhere = elsewhere;
    shell.element.shadowRoot?.adoptedStyleSheets.push(sheet(css));
    for (const name of ["turn", "clear"])
      shell.element.addEventListener(`chatweb:${name}`, () => void this.load());
    // The chat is drawn anew whenever its look changes.
    const observer = new MutationObserver(() => this.#place());
    observer.observe(shell.root, { childList: true, subtree: true });
  }

  async load(): Promise<void> {
    const asked = ++this.#asked;
    let all: Explanation[];
    try {
      all = (await (await fetch(this.#url)).json()).explanations;
    } catch {
      this.#elsewhere.textContent = "What happened could not be loaded. Reload the page.";
      return;
    }
    if (asked !== this.#asked) return;
    for (const explanation of all) {
      const old = this.#shown.get(explanation.turn);
      if (old?.html === explanation.html && old.message === explanation.message) continue;
      old?.node.remove();
      // Not read out with the reply.
      const node = el("div", { "aria-live": "off" });
      node.innerHTML = explanation.html;
      this.#shown.set(explanation.turn, { ...explanation, node });
    }
    const newest = this.#shown.get(all.at(-1)?.turn ?? "");
    this.#elsewhere.replaceChildren(...(newest && !newest.message ? [newest.node] : []));
    this.#place();
  }

  #place(): void {
    for (const { message, node } of this.#shown.values()) {
      if (!message || node.isConnected) continue;
      this.#shell.root.querySelector(`[data-id="${CSS.escape(message)}"]`)?.append(node);
    }
  }
}
