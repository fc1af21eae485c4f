/** A bot's form, or without a block the owner's form before the chat. */

import type { Chat } from "../chat/chat.ts";
import { sheet } from "../dom.ts";
import { keepDraft } from "../forms/drafts.ts";
import { Sheet } from "../forms/sheet.ts";
import { toJson } from "../json.ts";
import type { Appearance, Form } from "../protocol.ts";
import type { Refusal } from "../server.ts";
import css from "../styles/form.css";
import type { Mount } from "../view/extra.tsx";

export const styles = sheet(css);

export const mount: Mount = (place, ui, signal) => {
  const { chat, host } = ui;
  let block: Form | undefined;
  let shown: Sheet | undefined;
  let content = "";

  const draw = (): void => {
    // Until the conversation has arrived, the form may turn out to be answered already.
    const due = !block && chat.formFirst && (chat.transcript.cursor || host.preview);
    const form = block ?? (due ? host.appearance?.form : null);
    // By content, so that a fresh snapshot takes nothing from under the visitor's fingers.
    if (content !== toJson(form)) {
      content = toJson(form);
      const answered = shown?.element.matches(":focus-within");
      shown = form ? new Sheet(ui, form) : undefined;
      place.replaceChildren(shown?.element ?? "");
      if (answered) ui.follow();
    }
    if (!block && chat.transcript.state.introduced) keepDraft(host);
    if (!block?.spent) shown?.sync();
  };

  const explain = async (refusal: Refusal): Promise<void> => {
    if (shown?.explain(refusal) || refusal.code === "button_gone") return;
    if (!block && /form_first|unsupported|_answer/.test(refusal.code)) {
      // The owner has added, changed or removed the form since this page loaded.
      const fresh = await refresh(chat);
      if (signal.aborted) return;
      draw();
      if (fresh && (shown?.explain(refusal) || !refusal.field)) return chat.changed();
    }
    chat.refuse(refusal);
  };

  const update = (): void => {
    draw();
    const refusal = chat.formRefusal;
    if (!refusal || refusal.taken || refusal.form !== (block?.id ?? "")) return;
    refusal.taken = true;
    void explain(refusal);
  };

  signal.addEventListener("abort", () => chat.listeners?.delete(update));
  return (subject) => {
    block = subject.form;
    // A message is not redrawn for a change elsewhere. In the inbox, every form is spent.
    if (block && !block.spent) chat.listeners.add(update);
    update();
  };
};

async function refresh(chat: Chat): Promise<boolean> {
  const { appearance } = chat.host;
  const fresh = await chat.call<Appearance>("config").catch(() => {});
  if (fresh && appearance) appearance.form = fresh.form;
  return !!fresh;
}
