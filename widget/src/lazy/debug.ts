/** A client's debug view: each frame, and how long each turn took. For developers, in English. */

import { el, sheet } from "../dom.ts";
import css from "../styles/debug.css";

const LINES = 200;

export const styles = sheet(css);

export function debugView(place: HTMLElement): (frame: { type: string }, at: number) => void {
  const summary = el("summary", {}, "Debug");
  const lines = el("pre", { tabindex: "0" });
  place.replaceChildren(el("details", { class: "debug", lang: "en", dir: "ltr" }, summary, lines));
  let began = 0;
  let firstWord = "none";
  return (frame, at) => {
    const elapsed = `${Math.round(at - began)} ms`;
    if (frame.type === "turn.start") [began, firstWord] = [at, "none"];
    if (frame.type === "message.delta" && firstWord === "none") firstWord = elapsed;
    if (frame.type === "turn.end" && began) {
      summary.textContent = `Debug · first word ${firstWord} · turn ${elapsed}`;
    }
    lines.prepend(`${(at / 1000).toFixed(3)} ${JSON.stringify(frame).slice(0, 300)}\n`);
    if (lines.childNodes.length > LINES) lines.lastChild?.remove();
  };
}
