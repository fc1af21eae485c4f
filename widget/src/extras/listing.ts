/** The list of conversations, which takes the place of the open one. */

import { el, icon } from "../dom.ts";
import { keptCopy } from "../handoff/retention.ts";
import { BACK, CLEAR, PLUS } from "../icons.ts";
import type { ListedConversation } from "../protocol.ts";
import { direction, keepOrder } from "../text/direction.ts";
import type { Ui } from "../view/ui.tsx";
import { askToDelete, button, iconButton, onEscape } from "./buttons.ts";
import type { Directory } from "./directory.ts";

export class Listing {
  readonly element: HTMLElement;
  readonly problem = el("p", { class: "refusal", role: "alert" });
  #ui: Ui;
  #directory: Directory;
  #onDone: (chosen?: string) => void;
  #rows = el("ul", { "aria-busy": "true" });
  #back: HTMLElement;
  #drawn = "";

  constructor(ui: Ui, directory: Directory, onDone: (chosen?: string) => void) {
    const { t } = ui;
    this.#ui = ui;
    this.#directory = directory;
    this.#onDone = onDone;
    this.#back = iconButton(t("back"), BACK, () => onDone());
    const start = button("pill solid", t("restart"), () => onDone("new"));
    start.prepend(icon(PLUS));
    this.element = el(
      "section",
      { class: "conversations", part: "conversations", "aria-label": t("conversations") },
      el("div", { class: "top" }, this.#back, el("h3", {}, t("conversations"))),
      this.#rows,
      this.problem,
      start,
    );
    onEscape(this.element, onDone);
  }

  focus(): void {
    this.#back.focus();
  }

  /** Leaves the rows alone while they are right, and while the visitor is being asked. */
  draw(): void {
    const { listed } = this.#directory;
    if (!listed || this.#rows.querySelector(".question")) return;
    const state = listed.map((c) => [c.id, c.title, c.time, this.#directory.isUnread(c)].join());
    const wanted = [this.#ui.chat.conversation, ...state].join();
    if (wanted === this.#drawn) return;
    this.#drawn = wanted;
    const focused = this.#rows.querySelector(":focus");
    const row = focused?.closest("li")?.dataset.id;
    this.#rows.removeAttribute("aria-busy");
    this.#rows.replaceChildren(...listed.map((conversation) => this.#row(conversation)));
    if (focused) this.#focusRow(row, focused.matches(".entry") ? ".entry" : ".round");
  }

  #row(conversation: ListedConversation): HTMLElement {
    const { chat, host, t } = this.#ui;
    const { id, time } = conversation;
    const title = conversation.title || t("conversation");
    const options = { dateStyle: "medium", timeStyle: "short" } as const;
    const entry = button("entry", "", () => this.#onDone(id));
    entry.append(
      keepOrder(el("bdi", { dir: direction(title) }, title)),
      el(
        "time",
        { datetime: time },
        new Date(time).toLocaleString(host.appearance?.language, options),
      ),
    );
    if (this.#directory.isUnread(conversation)) entry.append(el("b", {}, t("unreadMark")));
    if (id === chat.conversation) entry.setAttribute("aria-current", "true");
    const erase = iconButton(`${t("delete")}: ${title}`, CLEAR, () => {
      const place = el("div", { class: "extra" });
      entry.inert = true;
      erase.replaceWith(place);
      askToDelete(place, t, keptCopy(chat, id), async (yes) => {
        this.problem.textContent = "";
        if (yes) await this.#directory.delete(id).catch(() => this.problem.append(t("problem")));
        place.remove();
        this.#drawn = "";
        this.draw();
        this.#focusRow(id, ".round");
      });
    });
    return el("li", { "data-id": id }, entry, erase);
  }

  #focusRow(id: string | undefined, control: string): void {
    const selector = `[data-id="${CSS.escape(id ?? "")}"] ${control}`;
    (this.#rows.querySelector<HTMLElement>(selector) ?? this.#back).focus();
  }
}
