import type { Chat } from "../chat/chat.ts";
import { type Child, el, icon } from "../dom.ts";
import { wording } from "../handoff/words.ts";
import { DOWNLOAD, FILE, NOTE, PICTURE } from "../icons.ts";
import type { Attachment } from "../protocol.ts";
import { post, type Refusal } from "../server.ts";

export const ICONS = { Image: PICTURE, Audio: NOTE, Document: FILE };
const THUMBNAIL_HEIGHT = 440;
// A large file on a slow line.
const FETCH_MS = 10 * 60_000;

export function label(kind: Attachment["kind"], name: string): Child[] {
  return [icon(ICONS[kind] ?? FILE), el("bdi", {}, name)];
}

export function drawAttachment(block: Attachment, chat: Chat): HTMLElement {
  if (block.download) return fromStaff(block, chat);
  const chip = el("span", { class: "chip" }, ...label(block.kind, block.name));
  // The name stays if the picture cannot be had.
  if (block.kind === "Image")
    fetchFile(block, chat)
      .then((file) => thumbnail(file, block.name))
      .then(
        (canvas) => chip.replaceWith(canvas),
        () => {},
      );
  return el("div", { class: "attachment", part: "attachment" }, chip);
}

function fromStaff(block: Attachment, chat: Chat): HTMLElement {
  const say = wording(chat.host);
  const { kind, name } = block;
  const attributes = { type: "button", class: "chip", "aria-label": say("saveFile", { name }) };
  const chip = el("button", attributes, ...label(kind, name), icon(DOWNLOAD));
  const problem = el("p", { class: "refusal", role: "alert" });
  let picture: Blob | undefined;
  chip.onclick = async () => {
    if (chip.hasAttribute("aria-busy")) return;
    chip.setAttribute("aria-busy", "true");
    problem.textContent = "";
    try {
      const href = URL.createObjectURL(picture ?? (await fetchFile(block, chat)));
      el("a", { href, download: name }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
    } catch (error) {
      problem.textContent = say(
        (error as Refusal)?.code === "file_gone" ? "fileRemoved" : "notSaved",
      );
    }
    chip.removeAttribute("aria-busy");
  };
  if (kind === "Image")
    fetchFile(block, chat)
      .then(async (file) => {
        picture = file;
        chip.before(await thumbnail(file, name));
      })
      .catch(() => {});
  return el("div", { class: "attachment received", part: "attachment" }, chip, problem);
}

async function fetchFile({ id, download }: Attachment, chat: Chat): Promise<Blob> {
  const url = `${chat.host.base}talk/v1/${download ? "file" : "picture"}`;
  const body = { key: await chat.session.key(), ticket: chat.ticket, id };
  const response = await post(url, body, AbortSignal.timeout(FETCH_MS));
  if (!response.ok) throw await response.json();
  return response.blob();
}

/** On a canvas, since a blob: address would need a place in the page's Content Security Policy. */
async function thumbnail(file: Blob, name: string): Promise<HTMLElement> {
  const bitmap = await createImageBitmap(file);
  const scale = Math.min(THUMBNAIL_HEIGHT / bitmap.height, 1);
  const canvas = el("canvas", { role: "img", "aria-label": name });
  canvas.width = Math.ceil(bitmap.width * scale);
  canvas.height = Math.ceil(bitmap.height * scale);
  canvas.getContext("2d")?.drawImage(bitmap, 0, 0, canvas.width, canvas.height);
  return canvas;
}
