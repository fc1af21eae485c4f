/** What an agent has begun to write. A reply and a note never share their text or files. */

import { whole } from "../json.ts";
import type { Attachment } from "../protocol.ts";
import { keep, recall } from "../storage.ts";
import { Refusal, type Server } from "./server.ts";
import type { Draft, Setup } from "./types.ts";

export const EMPTY: Draft = { text: "", files: [] };

export class Pad {
  uploading: File[] = [];
  problem = "";
  /** One after another, so that they keep their order. */
  #uploads = Promise.resolve();
  readonly #name: string;
  readonly #case: string;
  readonly #setup: Setup;
  readonly #server: Server;
  readonly #onChange: () => void;

  constructor(caseId: string, note: boolean, setup: Setup, server: Server, onChange: () => void) {
    this.#name = `inbox:${setup.user}:${caseId}:${note ? "note" : "reply"}`;
    this.#case = caseId;
    this.#setup = setup;
    this.#server = server;
    this.#onChange = onChange;
  }

  get draft(): Draft {
    return recall<Draft>("sessionStorage", this.#name) ?? EMPTY;
  }

  change(changes: Partial<Draft>): void {
    const draft = { ...this.draft, ...changes };
    keep("sessionStorage", this.#name, draft.text || draft.files.length ? draft : null);
    this.#onChange();
  }

  /** Empties the pad, unless what is on it cannot be sent yet. */
  take(): Draft | undefined {
    const { text, files } = this.draft;
    const { characters } = this.#setup.limits;
    this.problem = "";
    if (this.uploading.length) this.problem = "Wait until the files are uploaded.";
    if (text.length > characters) this.problem = `A message has at most ${characters} characters.`;
    const ready = !this.problem && (text.trim() || files.length);
    this.change(ready ? EMPTY : {});
    return ready ? { text: whole(text), files } : undefined;
  }

  attach(files: Iterable<File>): void {
    const { limits } = this.#setup;
    this.problem = "";
    for (const file of files) {
      if (this.draft.files.length + this.uploading.length >= limits.files)
        this.problem = `A message has at most ${limits.files} files.`;
      else if (file.size > limits.fileBytes)
        this.problem = `${file.name} is over ${limits.fileBytes / 2 ** 20} MB.`;
      else {
        this.uploading.push(file);
        this.#uploads = this.#uploads.then(() => this.#upload(file));
      }
    }
    this.#onChange();
  }

  async #upload(file: File): Promise<void> {
    const form = new FormData();
    form.set("file", file);
    try {
      const added = await this.#server.post<Attachment>(`${this.#case}/files/`, form);
      this.change({ files: [...this.draft.files, added] });
    } catch (error) {
      const why = error instanceof Refusal ? error.message : "Add it again.";
      this.problem = `${file.name} was not uploaded. ${why}`;
    }
    this.uploading = this.uploading.filter((other) => other !== file);
    this.#onChange();
  }
}
