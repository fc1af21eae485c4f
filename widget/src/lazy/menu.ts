/** The header's menu. It exists only while it is open. */

import { el, icon, sheet } from "../dom.ts";
import { askToDelete, button, onEscape } from "../extras/buttons.ts";
import { keptCopy } from "../handoff/retention.ts";
import { CLEAR, DOWNLOAD } from "../icons.ts";
import css from "../styles/menu.css";
import type { Mount } from "../view/extra.tsx";

export const styles = sheet(css);

export const mount: Mount = (place, { chat, host, t }, signal) => {
  const opener = place.previousElementSibling as HTMLElement;
  const close = (): void => {
    opener.focus();
    if (!signal.aborted) opener.click();
  };
  const item = (label: string, path: string, onClick: () => void): HTMLElement => {
    const control = button("item", label, onClick);
    control.prepend(icon(path));
    return control;
  };
  const download = (): void => {
    close();
    void chat.download();
  };
  const clear = (): void =>
    askToDelete(menu, t, keptCopy(chat), (yes) => {
      close();
      if (yes) chat.request({ type: "clear" });
    });
  const menu = el(
    "div",
    { class: "menu", part: "menu", role: "group", "aria-label": t("menu") },
    chat.transcript.messages.length > 0 && item(t("download"), DOWNLOAD, download),
    item(t("clear"), CLEAR, clear),
  );
  onEscape(menu, close);
  menu.onkeydown = (event) => {
    const items = [...menu.querySelectorAll("button")];
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!step) return;
    event.preventDefault();
    items.at((items.indexOf(event.target as HTMLButtonElement) + step) % items.length)?.focus();
  };
  const leave = (event: Event): void => {
    const path = event.composedPath();
    if (!path.includes(menu) && !path.includes(opener) && event.target !== menu.closest("dialog"))
      opener.click();
  };
  document.addEventListener("pointerdown", leave, { signal, capture: true });
  host.root.addEventListener("focusin", leave, { signal });
  place.append(menu);
  // On a slow line the visitor may have gone on to type.
  if (!host.root.querySelector("textarea:focus")) menu.querySelector("button")?.focus();
  return () => host.isOpen || opener.click();
};
