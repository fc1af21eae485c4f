/** Keeps an element showing one text block, as it streams and when it is done. */

import type { Token } from "marked";
import { type Child, el } from "../dom.ts";
import { lazy } from "../lazy/index.ts";
import { lex, MarkdownBlocks } from "./blocks.ts";
import { type Drawing, draw } from "./markdown.ts";
import { morphChildren } from "./morph.ts";
import { isAllowedHost } from "./urls.ts";
import type { Translate } from "./words.ts";

export interface Content {
  text: string;
  format: string;
  generated?: boolean;
  streaming: boolean;
}

export interface Surroundings {
  base: string;
  t: Translate;
  imageHosts: string[];
}

// A single huge block has to be read whole each time; drawing then gets this share of the time.
const TIME_SHARE = 0.1;
const SLICE_MS = 10;

export class Prose {
  #element: HTMLElement;
  #around: Surroundings;
  #content: Content | undefined;
  #blocks = new MarkdownBlocks();
  #drawn: Token[] = [];
  #allowedImages = new Set<string>();
  #restUntil = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(element: HTMLElement, around: Surroundings) {
    this.#element = element;
    this.#around = around;
    element.onclick = (event) => this.#click(event);
  }

  show(content: Content): void {
    this.#content = content;
    clearTimeout(this.#timer);
    const wait = content.streaming ? this.#restUntil - performance.now() : 0;
    if (wait > 4) this.#timer = setTimeout(() => this.#draw(), wait);
    else this.#draw();
  }

  #draw(): void {
    clearTimeout(this.#timer);
    const started = performance.now();
    const { text, format, generated, streaming } = this.#content as Content;
    const drawing: Drawing = {
      t: this.#around.t,
      mayLoad: (url) =>
        (format === "html" && !generated) ||
        this.#allowedImages.has(url) ||
        isAllowedHost(url, this.#around.imageHosts),
      // Colouring waits for the end: it would replace the nodes that a selection is in.
      highlight: (code, language) =>
        (language && !streaming && this.#use("highlight")?.highlight(code, language)) || [code],
    };
    if (format === "markdown") {
      const tokens = streaming ? this.#blocks.read(text) : lex(text);
      this.#drawTokens(
        tokens.filter(({ type }) => type !== "space" && type !== "def"),
        drawing,
      );
    } else {
      const content = format === "html" ? this.#use("html")?.sanitise(text, drawing) : text;
      morphChildren(this.#element, wrap([content]));
      this.#drawn = [];
    }
    const now = performance.now();
    this.#restUntil = now + Math.min((now - started) / TIME_SHARE, 400);
  }

  /** One wrapper per token. Only those that are new or changed are drawn, a slice at a time. */
  #drawTokens(shown: Token[], drawing: Drawing): void {
    const parent = this.#element;
    const drawn = this.#drawn;
    const until = performance.now() + SLICE_MS;
    if (!drawn.length) parent.replaceChildren();
    for (; drawn.length > shown.length; drawn.pop()) parent.lastChild?.remove();
    for (let index = 0; index < shown.length; index++) {
      const token = shown[index] as Token;
      if (drawn[index] === token) continue;
      const fresh = wrap(draw(token, drawing));
      const old = parent.children[index];
      if (old) morphChildren(old, fresh);
      else parent.append(fresh);
      drawn[index] = token;
      if (performance.now() > until) {
        this.#timer = setTimeout(() => this.#drawTokens(shown, drawing));
        return;
      }
    }
  }

  #use<Name extends "highlight" | "html">(name: Name) {
    return lazy(this.#around.base, name, this.#redraw);
  }

  #redraw = (): void => {
    this.#drawn = this.#drawn.map((token) => ({ ...token }));
    this.#draw();
  };

  #click(event: MouseEvent): void {
    const button = (event.target as Element).closest("button");
    if (button?.dataset.image) {
      event.preventDefault();
      this.#allowedImages.add(button.dataset.image);
      this.#redraw();
    } else if (button) {
      void copyCode(button, this.#around.t);
    }
  }
}

function wrap(children: Child[]): HTMLElement {
  const wrapper = el("div", {}, ...children);
  wrapper.normalize();
  return wrapper;
}

async function copyCode(button: HTMLElement, t: Translate): Promise<void> {
  const code = button.closest(".code")?.querySelector("code") as HTMLElement;
  try {
    await navigator.clipboard.writeText(code.textContent);
  } catch {
    // Plain http pages and frames have no clipboard API.
    getSelection()?.selectAllChildren(code);
    if (!document.execCommand("copy")) return;
  }
  button.textContent = t("copied");
  setTimeout(() => {
    button.textContent = t("copy");
  }, 2000);
}
