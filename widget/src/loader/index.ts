/** widget.js: defines the element, places the one that the script tag asks for, and the API. */

import type { ChatwebCall, ChatwebElement, ChatwebGlobal } from "../api.ts";
import { defineElement, TAG } from "./element.ts";

const METHODS = [
  "open",
  "close",
  "toggle",
  "send",
  "tool",
  "setAccessKey",
  "reset",
  "destroy",
] as const;

// A script of type "module" has no currentScript.
const script =
  (document.currentScript as HTMLScriptElement | null) ??
  document.querySelector<HTMLScriptElement>('script[src*="/widget.js"]');

function whenParsed(work: () => void): void {
  if (document.readyState === "loading") document.addEventListener("DOMContentLoaded", work);
  else work();
}

/** A focus trap swallows each press outside itself on its way down. Ours have to arrive. */
function unblock(event: Event): void {
  if ((event.target as Element).localName !== TAG) return;
  for (const name of ["preventDefault", "stopPropagation", "stopImmediatePropagation"] as const) {
    const method = event[name];
    event[name] = () => event.eventPhase > 1 && method.call(event);
  }
}

function installApi(): void {
  const early = window.chatweb as unknown as ChatwebCall[] | ChatwebGlobal | undefined;
  const waiting: ChatwebCall[] = [];
  const flush = (): void => {
    const chat = document.querySelector(TAG);
    // Not `toggle`, which Prototype.js gives to every element.
    while (chat?.reset && waiting[0]) {
      const [name, ...values] = waiting.shift() as ChatwebCall;
      (chat[name] as (...values: unknown[]) => void)(...values);
    }
  };
  const api = {
    push(...calls) {
      for (const call of calls) {
        if (call[0] === "on") api.on(call[1], call[2]);
        else waiting.push(call);
      }
      flush();
    },
    on(name, listener) {
      const handler = (event: Event): void => listener((event as CustomEvent).detail);
      document.addEventListener(`chatweb:${name}`, handler);
      return () => document.removeEventListener(`chatweb:${name}`, handler);
    },
  } as ChatwebGlobal;
  for (const name of METHODS) {
    api[name] = (...values: unknown[]) => api.push([name, ...values] as ChatwebCall);
  }
  window.chatweb = api;
  if (Array.isArray(early)) api.push(...early);
  // Not by `URL`, a name that pages take for their own.
  const base = script?.src.replace(/[^/]*(\?.*)?$/, "") as string;
  defineElement(base, () => queueMicrotask(flush));

  for (const name of ["mousedown", "click"]) addEventListener(name, unblock, true);

  document.addEventListener("click", (event) => {
    const opener = (event.target as Element).closest?.("[data-chatweb-open]");
    if (!opener) return;
    event.preventDefault();
    const id = opener.getAttribute("data-chatweb-open");
    ((id && (document.getElementById(id) as ChatwebElement | null)) || api).open();
  });
}

function place({ target, ...options }: DOMStringMap): void {
  // Outside the body, the chat survives its replacement and escapes its transforms.
  const parent = target ? document.querySelector(target) : document.documentElement;
  if (!parent) {
    console.error(`chatweb: nothing on the page matches data-target="${target}".`);
    return;
  }
  const name = options.client ?? "";
  const twin = [...parent.querySelectorAll(TAG)].find((chat) => chat.dataset.placed === name);
  if (twin) {
    if (options.accessKey) twin.setAccessKey(options.accessKey);
    return;
  }
  const chat = document.createElement(TAG);
  chat.dataset.placed = name;
  // Some themes hide whatever is `:empty`.
  chat.textContent = " ";
  for (const [option, value] of Object.entries({ mode: target && "inline", ...options })) {
    const attribute = option.replace(/[A-Z]/g, "-$&").toLowerCase();
    if (value != null) chat.setAttribute(attribute, value);
  }
  parent.append(chat);
  if (!target) {
    // Frameworks that own the whole document remove what they did not put there.
    new MutationObserver(() => {
      if (!chat.isConnected && "placed" in chat.dataset) document.documentElement.append(chat);
    }).observe(parent, { childList: true });
  }
}

if (!customElements.get(TAG)) installApi();
const options = script?.dataset;
if (options && ("client" in options || "accessKey" in options)) whenParsed(() => place(options));
