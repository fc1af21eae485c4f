/** Leaving an e-mail address, for replies that the visitor does not stay for. */

import { el } from "../dom.ts";
import { button } from "../extras/buttons.ts";
import { keep, recall } from "../storage.ts";
import type { Ui } from "../view/ui.tsx";
import type { Clock } from "./clock.ts";
import { show, takeRefusal, underWay, write } from "./parts.ts";
import { wording } from "./words.ts";

/** Returns what draws it. `justEnded` keeps an address in view, to be taken back. */
export function addressForm(ui: Ui, clock: Clock): (justEnded: boolean) => HTMLElement | undefined {
  const { chat, host, t } = ui;
  const say = wording(host);
  const draftName = `${host.scope}:address`;
  const left = (): string => chat.transcript.state.desk?.address ?? "";
  const field = el("input", {
    type: "email",
    dir: "ltr",
    autocomplete: "email",
    enterkeyhint: "send",
    maxlength: "254",
    placeholder: say("address"),
    "aria-label": say("address"),
    "aria-describedby": "address-status address-problem",
  });
  const status = el("p", { id: "address-status", role: "status" });
  const problem = el("p", { id: "address-problem", class: "refusal", role: "alert" });
  let changing = false;
  let submitted = underWay(chat, "address");

  const fill = (text: string): void => {
    field.value = text;
    keep("sessionStorage", draftName, text);
  };
  const complain = (text?: string): void => {
    write(problem, text);
    field.setAttribute("aria-invalid", `${text === say("badAddress")}`);
  };
  const send = (address: string): void => {
    if (underWay(chat, "address")) return;
    complain();
    submitted = true;
    chat.request({ type: "address", address });
  };
  const submit = (): void =>
    field.value.trim() ? send(field.value.trim()) : complain(say("badAddress"));
  const finish = (): void => {
    changing = false;
    fill("");
    complain();
  };

  field.oninput = () => {
    keep("sessionStorage", draftName, field.value);
    complain();
  };
  // Not a form, which a sandboxed page cannot submit.
  field.onkeydown = ({ key, isComposing }) => {
    if (key === "Enter" && !isComposing) submit();
  };
  const save = button("pill solid", t("submit"), submit);
  const cancel = button("pill", t("cancel"), () => {
    finish();
    chat.changed();
  });
  const change = button("pill", say("changeAddress"), () => {
    changing = true;
    fill(left());
    draw(false);
    field.focus();
  });
  const remove = button("pill", say("removeAddress"), () => send(""));
  const shown = el("bdi", { class: "address" });
  const card = el("div", { class: "desk", part: "address" });

  const draw = (justEnded: boolean): HTMLElement | undefined => {
    const { state, withStaff } = chat.transcript;
    // From storage, which is emptied when the session is left.
    const typed = recall<string>("sessionStorage", draftName) ?? "";
    if (field.value !== typed) field.value = typed;
    const sending = underWay(chat, "address");
    const refusal = takeRefusal(ui, "address");
    if (refusal) complain(refusal);
    else if (submitted && !sending && field.value.trim() === left()) finish();
    if (refusal || (!sending && !field.value)) submitted = false;
    const address = left();
    // An answer from staff must not take the field from under the visitor's fingers.
    const begun = changing || !!field.value || field.matches(":focus");
    const due = clock.hasPassed(state.desk?.addressFrom);
    const editing = withStaff && (address ? changing || !!field.value : begun || due);
    if (!editing && !(address && (withStaff || justEnded))) return;
    write(status, sending ? t("sending") : say(editing ? "addressAsk" : "addressLeft"));
    if (editing) show(card, status, field, save, address && cancel, problem);
    else show(card, status, write(shown, address), withStaff && change, remove, problem);
    return card;
  };
  return draw;
}
