/** Reads a reply aloud with the browser's own voices, where it has any. */

import { sheet } from "../dom.ts";
import { iconButton } from "../extras/buttons.ts";
import { SPEAKER } from "../icons.ts";
import css from "../styles/tools.css";
import { spoken } from "../text/spoken.ts";
import type { Mount } from "../view/extra.tsx";

// Chrome falls silent after about 15 seconds of one utterance.
const PIECE = /.{1,180}(?:[.!?](?=\s)|[。！？]|$)|.{1,180}\s|.{1,180}/gsu;

export const styles = sheet(css);

/** Stops whichever reply is being read. */
let stop: (() => void) | undefined;

/** What a voice cannot show is said otherwise: pauses, numbers, and nothing that is struck out. */
function script(drawn: HTMLElement): string {
  const copy = drawn.cloneNode(true) as HTMLElement;
  for (const struck of copy.querySelectorAll("del, s")) struck.remove();
  for (const formula of copy.querySelectorAll("[alttext]"))
    formula.replaceWith(` ${formula.getAttribute("alttext")?.replace(/[\\{}]+/g, " ")} `);
  for (const list of copy.querySelectorAll("ol")) {
    let number = list.start - 1;
    for (const item of list.querySelectorAll<HTMLLIElement>(":scope > li")) {
      number = item.value || number + 1;
      item.prepend(`${number}. `);
    }
  }
  for (const part of copy.querySelectorAll("p, h1, h2, h3, h4, h5, h6, li, th, td")) {
    if (/[\p{L}\p{N}%]\s*$/u.test(part.textContent)) part.append(".");
  }
  return spoken(copy);
}

export const mount: Mount = (place, { host, t }, signal) => {
  if (!window.speechSynthesis) return () => {};
  const finish = (): void => {
    if (stop !== finish) return;
    stop = undefined;
    control.setAttribute("aria-pressed", "false");
    speechSynthesis.cancel();
  };
  const control = iconButton(t("readAloud"), SPEAKER, () => {
    if (stop === finish) return finish();
    stop?.();
    const drawn = place.closest(".message")?.querySelector(".blocks") as HTMLElement;
    const pieces = script(drawn).replace(/\s+/g, " ").trim().match(PIECE);
    if (!pieces) return;
    stop = finish;
    control.setAttribute("aria-pressed", "true");
    pieces.forEach((piece, index) => {
      const utterance = new SpeechSynthesisUtterance(piece);
      utterance.lang = host.appearance?.visitorLanguage ?? "";
      // Those two follow our own cancel, perhaps after the next reading has begun.
      utterance.onerror = ({ error }) => /canceled|interrupted/.test(error) || finish();
      if (index === pieces.length - 1) utterance.onend = finish;
      speechSynthesis.speak(utterance);
    });
  });
  control.setAttribute("aria-pressed", "false");
  host.element.addEventListener("chatweb:close", finish, { signal });
  addEventListener("pagehide", finish, { signal });
  // Or the microphone would hear it.
  host.root.addEventListener("dictation", finish, { signal });
  signal.addEventListener("abort", finish);
  place.append(control);
  return () => {};
};
