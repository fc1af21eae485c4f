import { type Child, el, icon } from "../dom.ts";
import { NEXT } from "../icons.ts";
import type { Card, Carousel, List } from "../protocol.ts";
import { safeMedia } from "../text/urls.ts";
import { actions, control, type Tools } from "./controls.ts";

function face(item: Card, tools: Tools): HTMLElement {
  const src = safeMedia(item.image);
  const alt = item.imageAlt ?? "";
  const content: Child[] = [
    src && el("img", { referrerpolicy: "no-referrer", loading: "lazy", alt, src }),
    (item.title || item.text) &&
      el(
        "span",
        { class: "card-text" },
        item.title && el("strong", { dir: "auto" }, item.title),
        item.text && el("span", { dir: "auto" }, item.text),
      ),
  ];
  if (!item.action) return el("div", { class: "face" }, ...content);
  const pressable = control(item.action, tools, "face", ...content);
  if (!item.title && !item.text) pressable.ariaLabel = item.action.label;
  return pressable;
}

export function card(item: Card, tools: Tools): HTMLElement {
  return el(
    "div",
    { class: "card", part: "card" },
    face(item, tools),
    actions(item.buttons, tools),
  );
}

export function list(block: List, tools: Tools): HTMLElement {
  const rows = block.items.map((item) =>
    el("li", {}, face(item, tools), actions(item.buttons, tools)),
  );
  return el(
    "div",
    { class: "card list", part: "list" },
    el("ul", {}, ...rows),
    actions(block.buttons, tools),
  );
}

export function carousel(block: Carousel, tools: Tools): HTMLElement {
  const slides = block.cards.map((item) => el("li", {}, card(item, tools)));
  const track = el("ul", { class: "track", tabindex: "0" }, ...slides);
  const [back, forth] = (["previous", "next"] as const).map((word, forward) => {
    const button = el(
      "button",
      { class: `round ${word}`, "aria-label": tools.t(word) },
      icon(NEXT),
    );
    button.onclick = () => {
      const rightwards = !!forward === (getComputedStyle(track).direction === "ltr");
      track.scrollBy({ left: (slides[0]?.offsetWidth ?? 0) * (rightwards ? 1 : -1) });
    };
    return button;
  }) as [HTMLButtonElement, HTMLButtonElement];
  const markEnds = (): void => {
    const scrolled = Math.abs(track.scrollLeft);
    back.ariaDisabled = `${scrolled < 8}`;
    forth.ariaDisabled = `${scrolled > track.scrollWidth - track.clientWidth - 8}`;
  };
  track.onscroll = markEnds;
  new ResizeObserver(markEnds).observe(track);
  const steps = slides.length > 1 && el("div", { class: "steps" }, back, forth);
  return el("div", { class: "carousel", part: "carousel" }, track, steps);
}
