import type { Chat } from "../chat/chat.ts";
import { type Child, el, icon } from "../dom.ts";
import { FILE, NOTE, PICTURE } from "../icons.ts";
import type { Attachment } from "../protocol.ts";
import { post } from "../server.ts";

export const ICONS = { Image: PICTURE, Audio: NOTE, Document: FILE };
const THUMBNAIL_HEIGHT = 440;

export function label(kind: Attachment["kind"], name: string): Child[] {
  return [icon(ICONS[kind] ?? FILE), el("bdi", {}, name)];
}

export function drawAttachment(block: Attachment, chat: Chat): HTMLElement {
  const chip = el("span", { class: "chip" }, ...label(block.kind, block.name));
  // The name stays if the picture cannot be had.
  if (block.kind === "Image")
    thumbnail(block, chat).then(
      (canvas) => chip.replaceWith(canvas),
      () => {},
    );
  return el("div", { class: "attachment", part: "attachment" }, chip);
}

/** On a canvas, since a blob: address would need a place in the page's Content Security Policy. */
async function thumbnail({ id, name }: Attachment, chat: Chat): Promise<HTMLElement> {
  const body = { key: await chat.session.key(), ticket: chat.ticket, id };
  const bitmap = await createImageBitmap(
    await (await post(`${chat.host.base}talk/v1/picture`, body)).blob(),
  );
  const scale = Math.min(THUMBNAIL_HEIGHT / bitmap.height, 1);
  const canvas = el("canvas", { role: "img", "aria-label": name });
  canvas.width = Math.ceil(bitmap.width * scale);
  canvas.height = Math.ceil(bitmap.height * scale);
  canvas.getContext("2d")?.drawImage(bitmap, 0, 0, canvas.width, canvas.height);
  return canvas;
}
