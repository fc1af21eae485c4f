/** <chatweb-chat>: a launcher, until the chat itself is wanted. */

import type { ChatwebElement, ChatwebTool } from "../api.ts";
import { Shell } from "./shell.ts";

export const TAG = "chatweb-chat";

export function defineElement(base: string, onConnected: () => void): void {
  class Chat extends HTMLElement implements ChatwebElement {
    static observedAttributes =
      "client access-key language mode theme position launcher strings expandable offset-x offset-y z-index".split(
        " ",
      );

    #shell = new Shell(this, base);

    connectedCallback(): void {
      this.#shell.moves++;
      this.#shell.sync();
      onConnected();
    }

    disconnectedCallback(): void {
      // An element that is only being moved is back before this runs.
      setTimeout(() => this.#shell.sync());
    }

    attributeChangedCallback(): void {
      queueMicrotask(() => this.#shell.sync());
    }

    open(): void {
      this.#shell.open(true);
    }

    close(): void {
      this.#shell.close();
    }

    toggle(): void {
      if (this.#shell.isOpen) this.close();
      else this.open();
    }

    send(text: string): void {
      this.#shell.open(!this.#shell.isOpen);
      this.#shell.withApp((app) => app.send(String(text)));
    }

    setAccessKey(key: string | null): void {
      this.setAttribute("access-key", key ?? "");
      this.#shell.sync();
    }

    tool(name: string, handler: ChatwebTool | null): void {
      this.#shell.tools[name] = handler;
      this.#shell.sync();
    }

    reset(): void {
      this.#shell.withApp((app) => app.reset());
    }

    destroy(): void {
      delete this.dataset.placed;
      this.close();
      this.remove();
      this.#shell.sync();
    }

    on: ChatwebElement["on"] = (name, listener) => {
      const handler = (event: Event): void => listener((event as CustomEvent).detail);
      this.addEventListener(`chatweb:${name}`, handler);
      return () => this.removeEventListener(`chatweb:${name}`, handler);
    };
  }
  customElements.define(TAG, Chat);
}
