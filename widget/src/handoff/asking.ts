/** "Talk to a person", and the consent that comes before it. */

import { el, icon } from "../dom.ts";
import { button, onEscape } from "../extras/buttons.ts";
import { PERSON } from "../icons.ts";
import type { Ui } from "../view/ui.tsx";
import { show, takeRefusal, underWay, write } from "./parts.ts";
import { retention } from "./retention.ts";
import { wording } from "./words.ts";

export class Asking {
  /** Above the composer: the question, or why asking failed. */
  readonly element = el("div");
  #ui: Ui;
  #button: HTMLElement;
  #offer: HTMLElement;
  #terms = el("p");
  #question: HTMLElement;
  #problem = el("p", { class: "refusal", role: "alert" });
  /** The button that was pressed, while the question is open. */
  #opener: HTMLElement | undefined;
  #newest: string | undefined;

  constructor(ui: Ui) {
    this.#ui = ui;
    const label = wording(ui.host)("person");
    const opener = (kind: string, part: string): HTMLElement => {
      const control = button(kind, label, () => this.#press(control));
      control.prepend(icon(PERSON));
      control.setAttribute("part", part);
      return control;
    };
    this.#button = opener("person", "person");
    this.#offer = opener("pill person-offer", "person-offer");
    const cancel = button("pill", ui.t("cancel"), () => this.#cancel());
    const confirm = button("pill solid", ui.t("confirm"), () => {});
    // The second half of a double tap is no consent.
    confirm.onclick = ({ detail }) => detail < 2 && this.#ask();
    this.#terms.id = "handoff-terms";
    const attributes = {
      class: "desk consent",
      part: "consent",
      role: "alertdialog",
      tabindex: "-1",
      "aria-label": label,
      "aria-describedby": this.#terms.id,
    };
    this.#question = el("div", attributes, this.#terms, cancel, confirm);
    onEscape(this.#question, () => this.#cancel());
  }

  /** Returns the standing button and the offer under the last reply, if they are wanted. */
  draw(): { button?: HTMLElement; offer?: HTMLElement } {
    const { chat, host } = this.#ui;
    const { state, messages, withStaff } = chat.transcript;
    const handoff = host.appearance?.handoff;
    const possible = handoff && !handoff.live && (state.handover ?? "none") === "none";
    const sent = underWay(chat, "handoff");
    if (!possible) this.#opener = undefined;
    if (withStaff || this.#newest !== messages.at(-1)?.id) write(this.#problem);
    this.#newest = messages.at(-1)?.id;
    const refusal = takeRefusal(this.#ui, "handoff");
    if (refusal) write(this.#problem, refusal);
    write(this.#terms, wording(host)("sharing"), retention(host));
    show(this.element, this.#opener && this.#question, this.#problem);
    if (!possible) return {};
    this.#button.setAttribute("aria-disabled", `${sent}`);
    const offered = (state.offerPerson || state.failure) && !state.turn && !sent;
    return { button: this.#button, offer: offered ? this.#offer : undefined };
  }

  #press(opener: HTMLElement): void {
    const { chat, host } = this.#ui;
    const { state, cursor } = chat.transcript;
    if (underWay(chat, "handoff")) return;
    write(this.#problem);
    // Review may have ended since the page loaded.
    if (host.appearance?.handoff?.reviewed && (state.reviewed || !cursor)) {
      this.#ask();
    } else {
      this.#opener = opener;
      this.draw();
      this.#question.focus();
    }
  }

  #ask(): void {
    const { chat } = this.#ui;
    this.#opener = undefined;
    chat.request({ type: "handoff", page: chat.page(true) });
    this.#ui.follow();
  }

  #cancel(): void {
    this.#opener?.focus();
    this.#opener = undefined;
    this.draw();
  }
}
