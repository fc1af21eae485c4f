/** Keeps an element showing one text block, as it streams and when it is done. */

import type { Token } from "marked";
import { type Child, el } from "../dom.ts";
import type { Chunks } from "../lazy/index.ts";
import { MarkdownBlocks } from "./blocks.ts";
import { direction, keepOrder } from "./direction.ts";
import { lexing } from "./lexer.ts";
import { type Drawing, draw } from "./markdown.ts";
import { morphChildren } from "./morph.ts";
import { keepingSelection } from "./selection.ts";
import { isAllowedHost } from "./urls.ts";
import type { Translate } from "./words.ts";

export interface Content {
  text: string;
  format: string;
  generated?: boolean;
  streaming: boolean;
}

export interface Surroundings {
  t: Translate;
  imageHosts: string[];
  adopt(styles: CSSStyleSheet): void;
  /** The chat's `lazy`, so that it knows of all that is on its way. */
  load<Name extends keyof Chunks>(name: Name, onLoaded: () => void): Chunks[Name] | undefined;
}

// A single huge block has to be read whole each time; drawing then gets this share of the time.
const TIME_SHARE = 0.1;
const SLICE_MS = 10;
// A page that loads in the middle of a long reply catches up by this many characters at a time.
const STEP = 12_000;

export class Prose {
  #element: HTMLElement;
  #around: Surroundings;
  #content: Content | undefined;
  #blocks = new MarkdownBlocks();
  #drawn: Token[] = [];
  #allowedImages = new Set<string>();
  #read = 0;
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
    this.#safely(() => this.#drawContent());
  }

  /** Whatever the page has done to the browser's built-ins, the words are shown. */
  #safely(change: () => void): void {
    try {
      keepingSelection(this.#element, change);
    } catch {
      this.#element.textContent = "";
      this.#element.appendChild(document.createElement("div")).className = "plain";
      (this.#element.firstChild as Node).textContent = this.#content?.text ?? "";
      this.#drawn = [];
    }
  }

  #drawContent(): void {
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
      typeset: (tex, display) => this.#use("math")?.typeset(tex, display),
    };
    if (format === "markdown" && streaming) {
      this.#read = Math.min(text.length, this.#read + STEP);
      // Only the end shows whether a definition is used.
      const tokens = this.#blocks
        .read(text.slice(0, this.#read))
        .filter(({ type }) => type !== "def");
      this.#drawTokens(tokens, drawing);
    } else if (format === "markdown") {
      this.#readWhole(lexing(text), drawing);
    } else {
      const content = format === "html" ? this.#use("html")?.sanitise(text, drawing) : text;
      const fresh = wrap([content]);
      this.#element.dir = direction(fresh.textContent);
      morphChildren(this.#element, fresh);
      this.#drawn = [];
    }
    const now = performance.now();
    this.#restUntil = now + Math.min((now - started) / TIME_SHARE, 400);
  }

  #later(step: () => void): void {
    this.#timer = setTimeout(() => this.#safely(step));
  }

  #readWhole(steps: ReturnType<typeof lexing>, drawing: Drawing): void {
    const until = performance.now() + SLICE_MS;
    let tokens: Token[] | undefined;
    // A short text is always drawn at once, so that history does not jump as it appears.
    for (let count = 0; !tokens && (count < 5 || performance.now() < until); count++) {
      tokens = steps.next().value;
    }
    if (tokens) this.#drawTokens(tokens, drawing);
    else this.#later(() => this.#readWhole(steps, drawing));
  }

  /** One wrapper per token. Only those that are new or changed are drawn, a slice at a time. */
  #drawTokens(tokens: Token[], drawing: Drawing): void {
    const shown = tokens.filter((token) => token.type !== "space" && !("used" in token));
    const parent = this.#element;
    const drawn = this.#drawn;
    const until = performance.now() + SLICE_MS;
    if (!drawn.length) parent.replaceChildren();
    for (; drawn.length > shown.length; drawn.pop()) parent.lastChild?.remove();
    // Not `entries`, which Prototype.js replaces.
    for (let index = 0; index < shown.length; index++) {
      const token = shown[index] as Token;
      if (drawn[index] === token) continue;
      const fresh = wrap(draw(token, drawing));
      const old = parent.children[index];
      if (old) morphChildren(old, fresh);
      else parent.append(fresh);
      drawn[index] = token;
      if (performance.now() > until) {
        this.#later(() => this.#drawTokens(shown, drawing));
        return;
      }
    }
    const { streaming, text } = this.#content as Content;
    if (streaming && this.#read < text.length) this.#later(() => this.#drawContent());
  }

  #use<Name extends "highlight" | "html" | "math">(name: Name) {
    const chunk = this.#around.load(name, this.#redraw);
    if (chunk && "styles" in chunk) this.#around.adopt(chunk.styles);
    return chunk;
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
  return keepOrder(wrapper);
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
