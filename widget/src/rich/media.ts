import { type Child, el, icon } from "../dom.ts";
import { FILE, PLAY } from "../icons.ts";
import type { Audio, File, Image, Video } from "../protocol.ts";
import { linkAttributes, safeMedia } from "../text/urls.ts";
import { control, type Tools } from "./controls.ts";

function nameOf(block: { url: string; title?: string }): string {
  return (
    block.title ||
    block.url
      .replace(/[?#].*/, "")
      .split("/")
      .findLast(Boolean) ||
    block.url
  );
}

export function file(block: Omit<File, "type">): HTMLElement {
  const attributes = { class: "card file", part: "file", ...linkAttributes(safeMedia(block.url)) };
  return el("a", attributes, icon(FILE), el("span", { dir: "auto" }, nameOf(block)));
}

/** What the browser cannot show or play becomes a link. */
function orLink(media: HTMLElement, frame: HTMLElement, block: Omit<File, "type">): HTMLElement {
  media.onerror = () => frame.replaceWith(file(block));
  return frame;
}

function figure(content: Child, caption: string | undefined, part: string): HTMLElement {
  const title = caption && el("figcaption", { dir: "auto" }, caption);
  return el("figure", { class: `card ${part}`, part }, content, title);
}

export function picture(block: Image, tools: Tools): HTMLElement {
  const alt = block.alt ?? "";
  const image = el("img", { referrerpolicy: "no-referrer", alt, src: safeMedia(block.url) });
  const action = block.action ?? { label: nameOf(block), url: block.url };
  const pressable = control(action, tools, "face", image);
  if (!alt) pressable.ariaLabel = action.label;
  return orLink(image, figure(pressable, "", "image"), { url: block.url, title: alt });
}

export function audio(block: Audio): HTMLElement {
  const source = { preload: "none", src: safeMedia(block.url) };
  const player = el("audio", { controls: "", "aria-label": nameOf(block), ...source });
  return orLink(player, figure(player, block.title, "audio"), block);
}

export function video(block: Video, tools: Tools): HTMLElement {
  const embed = safeMedia(block.embed);
  if (embed) return figure(playerOnClick(block, embed, tools), block.title, "video");
  const source = { preload: "none", poster: safeMedia(block.poster), src: safeMedia(block.url) };
  const player = el("video", {
    controls: "",
    playsinline: "",
    "aria-label": nameOf(block),
    ...source,
  });
  return orLink(player, figure(player, block.title, "video"), block);
}

/** Nothing is fetched from the third party, not even a preview, until the visitor asks. */
function playerOnClick(block: Video, src: string, { t }: Tools): HTMLElement {
  const label = t("play", { host: block.player ?? "" });
  const button = el("button", { class: "player" }, icon(PLAY), label);
  button.onclick = () => {
    const frame = el("iframe", {
      title: block.title || label,
      allow: "autoplay; encrypted-media; fullscreen; picture-in-picture",
      sandbox: "allow-scripts allow-same-origin allow-popups allow-presentation",
      referrerpolicy: "strict-origin",
      src,
    });
    button.replaceWith(frame);
    frame.focus();
  };
  return button;
}
