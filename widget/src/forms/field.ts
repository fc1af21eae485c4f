/** One field of a form: its label, its control, and what is wrong with the answer. */

import { el } from "../dom.ts";
import type { FormField } from "../protocol.ts";
import type { Ui } from "../view/ui.tsx";
import { type FormWord, say } from "./words.ts";

// As in chatweb/conversations/rules/answers.py.
const MAX_CHARACTERS = 1000;

const INPUTS: Record<string, Record<string, string>> = {
  email: { type: "email", autocomplete: "email", dir: "ltr" },
  phone: { type: "tel", autocomplete: "tel", dir: "ltr" },
  // Not type="number", which drops what it cannot read without a word.
  number: { type: "text", inputmode: "decimal", dir: "ltr" },
  date: { type: "date", max: "9999-12-31" },
};
const COMPLETIONS: [RegExp, string][] = [
  [/^(your|full)?name$/, "name"],
  [/^(first|given)name$/, "given-name"],
  [/^(last|family|sur)name$/, "family-name"],
  [/^(company|organi[sz]ation)$/, "organization"],
  [/^(street)?address$/, "street-address"],
  [/^(zip|zipcode|postcode|postalcode)$/, "postal-code"],
  [/^(city|town)$/, "address-level2"],
  [/^country$/, "country-name"],
];
const PROBLEMS: Record<string, FormWord> = {
  email: "badEmail",
  phone: "badPhone",
  number: "badNumber",
  date: "badDate",
  choice: "formChoose",
};

export class Field {
  readonly name: string;
  readonly element: HTMLElement;
  readonly control: HTMLInputElement | HTMLSelectElement;
  #ui: Ui;
  #field: FormField;
  #problem: HTMLElement;

  constructor(ui: Ui, field: FormField, id: string) {
    const { name, label, kind = "text", required, options = [] } = field;
    this.name = name;
    this.#ui = ui;
    this.#field = field;
    this.#problem = el("p", { id: `${id}-problem`, class: "problem" });
    const shared = {
      id,
      name,
      part: "field",
      "aria-required": required ? "true" : null,
      "aria-describedby": this.#problem.id,
    };
    const plainName = name.toLowerCase().replace(/[_-]/g, "");
    const autocomplete = COMPLETIONS.find(([pattern]) => pattern.test(plainName))?.[1];
    this.control =
      kind === "choice"
        ? el(
            "select",
            shared,
            el("option", { value: "" }, say(ui.host, "formChoose")),
            ...options.map((option) => el("option", { value: option }, option)),
          )
        : el("input", { ...shared, type: "text", dir: "auto", autocomplete, ...INPUTS[kind] });
    const star = required && el("span", { class: "star", "aria-hidden": "true" }, " *");
    const caption = el("label", { for: id }, el("bdi", {}, label), star);
    this.element = el("div", { class: "field" }, caption, this.control, this.#problem);
  }

  /** The server's code for what can be seen to be wrong without asking it. */
  get fault(): string | undefined {
    const { value, validity } = this.control;
    // Half a date has no value, and would be sent as none.
    if (validity.badInput || value.length > MAX_CHARACTERS) return "bad_answer";
    return this.#field.required && !value.trim() ? "no_answer" : undefined;
  }

  complain(code: string | undefined): void {
    const { host, t } = this.#ui;
    const word = code === "no_answer" ? "noAnswer" : PROBLEMS[this.#field.kind ?? ""];
    const text = word ? say(host, word) : t("tooLong", { limit: MAX_CHARACTERS });
    this.#problem.textContent = code ? text : "";
    this.control.setAttribute("aria-invalid", `${!!code}`);
  }

  focus(): void {
    // Or a screen reader would not hear of the problem in the field that Enter was pressed in.
    this.control.blur();
    this.control.focus({ preventScroll: true });
    const log = this.element.closest(".log");
    if (!log) return;
    // Not scrollIntoView, which would move the page too.
    const [own, view] = [this.element.getBoundingClientRect(), log.getBoundingClientRect()];
    if (own.top < view.top || own.bottom > view.bottom) log.scrollTop += own.top - view.top - 12;
  }
}
