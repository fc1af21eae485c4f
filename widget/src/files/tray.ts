/** The composer's files: the buttons that add them, and those waiting to be sent. */

import type { Chat } from "../chat/chat.ts";
import { el, icon } from "../dom.ts";
import { CLOSE, MICROPHONE, STOP } from "../icons.ts";
import type { Attachment } from "../protocol.ts";
import type { Refusal } from "../server.ts";
import type { Translate } from "../text/words.ts";
import { ICONS, label } from "./attachment.ts";
import { sortPaste } from "./paste.ts";
import { record, toWav } from "./sound.ts";
import { upload } from "./upload.ts";

type Kind = Attachment["kind"];

const MAX_FILES = 5;
const ACCEPT = {
  Image: "image/*",
  Audio: "audio/*",
  Document: ".pdf,.docx,.xlsx,.pptx,.html,.htm,.csv,.tsv,.md,.markdown,.txt",
};

export class Tray {
  #chat: Chat;
  #t: Translate;
  #modes: Kind[];
  #chips = el("ul", { class: "chips" });
  #offer = el("button", { class: "pill offer", hidden: "" }, icon(ICONS.Document));
  #uploading = new Set<HTMLElement>();
  #shown = new Map<string, HTMLElement>();
  #finishRecording: (() => void) | undefined;

  constructor(
    chat: Chat,
    t: Translate,
    chips: HTMLElement,
    buttons: HTMLElement,
    signal: AbortSignal,
  ) {
    this.#chat = chat;
    this.#t = t;
    this.#modes = chat.host.appearance?.inputModes ?? [];
    this.#offer.append(t("asFile"));
    this.#offer.onclick = () => void this.#attachText();
    chips.replaceChildren(this.#offer, this.#chips);
    buttons.replaceChildren(...this.#modes.flatMap((kind) => this.#picker(kind)));
    if (this.#modes.includes("Audio")) buttons.append(this.#recorder());
    this.#acceptDrops(chips.closest("dialog") as HTMLElement, signal);
    signal.addEventListener("abort", () => this.#finishRecording?.());
  }

  get busy(): boolean {
    return this.#uploading.size > 0;
  }

  /** Shows what the draft holds now. */
  sync(): void {
    const { files, host, refusal, draft } = this.#chat;
    // With a subject, it is a file that was too long.
    const tooLong = refusal?.code === "too_long" && !refusal.subject && (refusal.pasted || draft);
    this.#offer.hidden = !tooLong || !this.#modes.includes("Document");
    // The microphone must not stay on behind a closed chat.
    if (!host.isOpen) this.#finishRecording?.();
    for (const [id, chip] of this.#shown) {
      if (files.some((file) => file.id === id)) continue;
      chip.remove();
      this.#shown.delete(id);
    }
    for (const file of files.filter(({ id }) => !this.#shown.has(id))) {
      const remove = (): void =>
        this.#chat.setFiles(this.#chat.files.filter(({ id }) => id !== file.id));
      this.#shown.set(file.id, this.#addChip(file.kind, file.name, remove));
    }
  }

  async #attachText(): Promise<void> {
    const chat = this.#chat;
    const { draft, refusal } = chat;
    const content = new Blob([refusal?.pasted ?? draft], { type: "text/plain" });
    // The button is about to go, and would take the focus with it.
    this.#offer.closest(".composer")?.querySelector("textarea")?.focus();
    const file = await this.#add(content, "text.txt");
    if (file && !refusal?.pasted && chat.draft === draft) chat.setDraft("");
    chat.changed();
  }

  async #add(content: Blob, name: string): Promise<Attachment | undefined> {
    const chat = this.#chat;
    const kind = /^image\/(?!svg)/.test(content.type)
      ? "Image"
      : /^audio/.test(content.type)
        ? "Audio"
        : "Document";
    if (chat.files.length + this.#uploading.size >= MAX_FILES) {
      chat.refuse({ code: "file_count", message: `A message takes ${MAX_FILES} files.` });
      return;
    }
    const aborter = new AbortController();
    const progress = el("progress", { "aria-label": name });
    const chip = this.#addChip(kind, name, () => aborter.abort(), progress);
    this.#uploading.add(chip);
    chat.refuse(undefined);
    let file: Attachment | undefined;
    try {
      // What cannot be decoded goes as it is, and the server names the cause.
      const convert = kind === "Audio" && !/wav|mpeg|mp3/.test(content.type) && content.size < 3e7;
      const ready = convert ? await toWav(content).catch(() => content) : content;
      file = await upload(chat, ready, name, progress, aborter.signal);
      chat.setFiles([...chat.files, file]);
    } catch (error) {
      if (!aborter.signal.aborted) chat.refuse({ ...(error as Refusal), subject: name });
    }
    this.#uploading.delete(chip);
    chip.remove();
    chat.changed();
    return file;
  }

  #addChip(kind: Kind, name: string, onRemove: () => void, progress?: HTMLElement): HTMLElement {
    const remove = button(this.#t("remove", { name }), CLOSE, onRemove);
    return this.#chips.appendChild(
      el("li", { class: "chip" }, ...label(kind, name), progress, remove),
    );
  }

  #picker(kind: Kind): HTMLElement[] {
    const input = el("input", { type: "file", accept: ACCEPT[kind], multiple: "", hidden: "" });
    input.onchange = () => {
      for (const file of input.files ?? []) void this.#add(file, file.name);
      input.value = "";
    };
    return [input, button(this.#t(`add${kind}`), ICONS[kind], () => input.click())];
  }

  #recorder(): HTMLElement {
    let starting = false;
    const show = (recording: boolean): void => {
      control.title = control.ariaLabel = this.#t(recording ? "stopRecording" : "record");
      control.classList.toggle("recording", recording);
      control.replaceChildren(icon(recording ? STOP : MICROPHONE));
    };
    const control = button(this.#t("record"), MICROPHONE, async () => {
      if (this.#finishRecording || starting) return this.#finishRecording?.();
      starting = true;
      try {
        this.#finishRecording = await record((sound) => {
          this.#finishRecording = undefined;
          show(false);
          void this.#add(new Blob([sound], { type: "audio/recorded" }), "recording.wav");
        });
        show(true);
      } catch (error) {
        this.#chat.refuse({ code: "no_microphone", message: `${error}` });
      }
      starting = false;
    });
    return control;
  }

  #acceptDrops(panel: HTMLElement, signal: AbortSignal): void {
    const drop = (event: DragEvent): void => {
      const data = event.dataTransfer;
      panel.classList.remove("dropping");
      if (!data?.files.length) return;
      event.preventDefault();
      for (const file of data.files) void this.#add(file, file.name);
    };
    const hover = (event: DragEvent): void => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      panel.classList.toggle("dropping", event.type === "dragover");
    };
    const paste = (event: ClipboardEvent): void => {
      // The composer has refused it.
      if (event.defaultPrevented || !event.clipboardData) return;
      const { files, keepsText } = sortPaste(event.clipboardData);
      if (!keepsText) event.preventDefault();
      for (const file of files) {
        // Beside text, a picture that cannot be taken is not worth a complaint.
        if (!keepsText || this.#modes.includes("Image")) void this.#add(file, file.name);
      }
    };
    panel.addEventListener("paste", paste, { signal });
    panel.addEventListener("drop", drop, { signal });
    panel.addEventListener("dragover", hover, { signal });
    panel.addEventListener("dragleave", hover, { signal });
  }
}

function button(name: string, path: string, onClick: () => void): HTMLElement {
  const control = el("button", { class: "round", "aria-label": name, title: name }, icon(path));
  control.onclick = onClick;
  return control;
}
