/** The controls that the optional features share. */

import { el, icon } from "../dom.ts";
import type { Translate } from "../text/words.ts";

export function button(className: string, text: string, onClick: () => void): HTMLButtonElement {
  const control = el("button", { type: "button", class: className }, text);
  control.onclick = onClick;
  return control;
}

export function iconButton(label: string, path: string, onClick: () => void): HTMLButtonElement {
  const control = button("round", "", onClick);
  control.append(icon(path));
  return named(control, label);
}

export function named<Control extends HTMLElement>(control: Control, label: string): Control {
  control.title = label;
  control.setAttribute("aria-label", label);
  return control;
}

/** Escape closes `layer`, and not the chat under it. */
export function onEscape(layer: HTMLElement, close: () => void): void {
  layer.addEventListener("keydown", (event) => {
    if (event.key !== "Escape") return;
    event.preventDefault();
    event.stopPropagation();
    close();
  });
}

/** Asks in `place` before a conversation is erased. `kept` says what outlasts that. */
export function askToDelete(
  place: HTMLElement,
  t: Translate,
  kept: string,
  done: (yes: boolean) => void,
): void {
  const text = `${t("deleteAsk")} ${kept}`.trim();
  const cancel = el("button", { type: "button", class: "pill" }, t("cancel"));
  const erase = el("button", { type: "button", class: "pill danger" }, t("delete"));
  // The second half of a double tap may land where one of them has just appeared.
  cancel.onclick = erase.onclick = ({ detail, target }) => detail < 2 && done(target === erase);
  const attributes = { class: "question", role: "alertdialog", "aria-label": text };
  const question = el("div", attributes, el("p", {}, text), cancel, erase);
  onEscape(question, () => done(false));
  place.replaceChildren(question);
  cancel.focus();
}
