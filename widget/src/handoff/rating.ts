/** The one request for a rating, after staff have closed the chat. */

import { el } from "../dom.ts";
import { button, iconButton } from "../extras/buttons.ts";
import { CLOSE, THUMB } from "../icons.ts";
import { whole } from "../json.ts";
import { keep, recall } from "../storage.ts";
import type { Ui } from "../view/ui.tsx";
import { show, underWay, write } from "./parts.ts";

interface Draft {
  positive?: boolean;
  comment?: string;
  dismissed?: boolean;
  submitted?: boolean;
}

/** Returns what draws it. The thanks stay until the conversation goes on. */
export function ratingForm({ chat, host, t }: Ui): (justEnded: boolean) => HTMLElement | undefined {
  const draftName = (): string => `${host.scope}${chat.conversation ?? ""}:rating`;
  const draft = (): Draft => recall<Draft>("sessionStorage", draftName()) ?? {};
  const note = (change: Draft): void =>
    keep("sessionStorage", draftName(), { ...draft(), ...change });
  const thumbs = [true, false].map((positive) => {
    const thumb = iconButton(t(positive ? "good" : "bad"), THUMB, () => {
      // At once, since most visitors leave without a comment.
      note({ positive });
      chat.request({ type: "rate", positive });
    });
    thumb.classList.add("thumb", positive ? "up" : "down");
    return thumb;
  });
  const comment = el("textarea", {
    dir: "auto",
    maxlength: "2000",
    placeholder: t("comment"),
    "aria-label": t("comment"),
  });
  comment.oninput = () => note({ comment: comment.value });
  const submit = button("pill solid", t("submit"), () => {
    if (draft().submitted) return;
    note({ submitted: true });
    chat.request({ type: "rate", positive: !!draft().positive, comment: whole(comment.value) });
  });
  const dismiss = iconButton(t("dismiss"), CLOSE, () => {
    note({ dismissed: true });
    chat.changed();
  });
  dismiss.classList.add("dismiss");
  const legend = el("legend", {}, t("ratePrompt"));
  const form = el("fieldset", { class: "rating" });
  const status = el("p", { role: "status" });
  const card = el("div", { class: "ending", part: "rating" });
  let askedAfter: string | undefined;

  return (justEnded) => {
    const { state, messages, cursor } = chat.transcript;
    const rating = state.desk?.rating;
    const newest = messages.at(-1)?.id;
    const sending = underWay(chat, "rate");
    if (cursor && !rating) keep("sessionStorage", draftName(), null);
    // It was refused.
    if (rating === "asked" && !sending && draft().submitted) note({ submitted: false });
    const commenting = draft().positive !== undefined && (sending || !draft().submitted);
    // A chat that its vendor has ended asks by itself.
    if (state.composer === "ended" || draft().dismissed) return;
    if (rating === "asked" || (rating === "given" && commenting)) {
      askedAfter = newest;
      const { positive, comment: text = "" } = draft();
      const chosen = positive !== undefined;
      if (comment.value !== text && !comment.matches(":focus")) comment.value = text;
      thumbs.forEach((thumb, index) => {
        thumb.setAttribute("aria-pressed", `${positive === !index}`);
      });
      write(status, sending && t("sending"));
      show(form, legend, ...thumbs, chosen && comment, chosen && submit, dismiss);
      show(card, form, status);
      return card;
    }
    if (rating !== "given" || !(justEnded || askedAfter === newest)) return;
    show(card, write(status, t("thanks")));
    return card;
  };
}
