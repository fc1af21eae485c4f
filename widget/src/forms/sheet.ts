/** A form as it is filled in and sent. One without an id is the owner's, before the chat. */

import { el, icon } from "../dom.ts";
import { button } from "../extras/buttons.ts";
import { CHECK } from "../icons.ts";
import { whole } from "../json.ts";
import type { Form } from "../protocol.ts";
import type { Refusal } from "../server.ts";
import type { Ui } from "../view/ui.tsx";
import { draftOf, keepDraft } from "./drafts.ts";
import { Field } from "./field.ts";
import { say } from "./words.ts";

export class Sheet {
  readonly element: HTMLElement;
  #ui: Ui;
  #id: string;
  #fields: Field[];
  #submit: HTMLElement;

  constructor(ui: Ui, form: Form) {
    const { host, t } = ui;
    const { id = "", title, spent, chosen } = form;
    this.#ui = ui;
    this.#id = id;
    this.#fields = form.fields.map((field, index) => new Field(ui, field, `form-${id}-${index}`));
    this.#submit = button("pill solid", t("submit"), () => this.#send());
    // Not a <form>, which a sandboxed page cannot submit.
    this.element = el(
      "fieldset",
      { class: id ? "form" : "form intro", part: "form", disabled: spent ? "" : null },
      title && el("legend", {}, el("bdi", {}, title)),
    );
    if (chosen) {
      // The answers follow, as the visitor's message.
      keepDraft(host, id);
      this.element.append(el("p", { class: "note" }, icon(CHECK), t("sent")));
      return;
    }
    const draft = draftOf(host, id);
    for (const field of this.#fields) {
      const { control, name } = field;
      control.value = draft.find(([other]) => other === name)?.[1] ?? "";
      control.oninput = () => {
        field.complain(undefined);
        keepDraft(host, id, this.#typed);
      };
      this.element.append(field.element);
    }
    if (spent) return;
    this.element.onkeydown = (event) => {
      const inInput = (event.target as Element).localName === "input";
      if (event.key !== "Enter" || !inInput || event.isComposing || event.keyCode === 229) return;
      event.preventDefault();
      this.#send();
    };
    const starred = form.fields.some(({ required }) => required);
    const legend =
      starred && el("span", { "aria-hidden": "true" }, `* ${say(host, "formRequired")}`);
    const note = el("p", { class: "note" }, el("span", {}, say(host, "formNote")), legend);
    this.element.append(note, this.#submit);
  }

  /** Shows whether it is on its way. */
  sync(): void {
    const text = this.#ui.t(this.#underWay ? "sending" : "submit");
    if (this.#submit.textContent !== text) this.#submit.textContent = text;
    this.#submit.setAttribute("aria-disabled", `${this.#underWay}`);
    // What is typed now would not be sent.
    for (const { control } of this.#fields) control.toggleAttribute("readonly", this.#underWay);
  }

  /** Returns whether the refusal is about one of its fields. */
  explain({ code, field: name }: Refusal): boolean {
    const field = this.#fields.find((other) => other.name === name);
    field?.complain(code);
    field?.focus();
    return !!field;
  }

  get #typed(): [string, string][] {
    return this.#fields.map(({ name, control }) => [name, whole(control.value)]);
  }

  get #underWay(): boolean {
    const { requests } = this.#ui.chat.outbox;
    return requests.some((request) => request.type === "submit" && request.form === this.#id);
  }

  #send(): void {
    if (this.#underWay) return;
    for (const field of this.#fields) field.complain(field.fault);
    const faulty = this.#fields.find(({ fault }) => fault);
    if (faulty) faulty.focus();
    else {
      const values = Object.fromEntries(this.#typed);
      this.#ui.chat.request({ type: "submit", form: this.#id, values });
    }
  }
}
