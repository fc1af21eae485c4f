/** Under a reply: Copy, Ask again, and a comment once a thumb is pressed. */

import { el, icon, sheet } from "../dom.ts";
import { button, iconButton, onEscape } from "../extras/buttons.ts";
import { AGAIN, CHECK, COPY } from "../icons.ts";
import { whole } from "../json.ts";
import type { Message } from "../protocol.ts";
import { keep, recall } from "../storage.ts";
import css from "../styles/feedback.css";
import type { Mount } from "../view/extra.tsx";

const MAX_COMMENT = 2000;
const NOTICE_MS = 2500;

export const styles = sheet(css);

export const mount: Mount = (place, ui, signal) => {
  const { chat, t } = ui;
  const status = el("span", { role: "status" });
  let message: Message;
  let thumb: "up" | "down" = "up";

  const tell = (text: string): void => {
    status.textContent = text;
    setTimeout(() => {
      status.textContent = "";
      copy.replaceChildren(icon(COPY));
    }, NOTICE_MS);
  };

  const copy = iconButton(t("copy"), COPY, async () => {
    const drawn = place.closest(".message")?.querySelector(".blocks") as HTMLElement;
    // biome-ignore lint/performance/useDomNodeTextContent: it keeps the line breaks
    const done = await toClipboard(source(message) || drawn.innerText, place);
    if (done) copy.replaceChildren(icon(CHECK));
    copy.focus();
    tell(t(done ? "copied" : "problem"));
  });

  const again = iconButton(t("again"), AGAIN, () => {
    if (!chat.outbox.requests.some(({ type }) => type === "again")) chat.request({ type: "again" });
    ui.follow();
  });

  again.classList.add("again");

  const words = el("textarea", { dir: "auto", rows: "2" });
  words.placeholder = t("comment");
  words.setAttribute("aria-label", t("comment"));
  const draftName = (): string => `${ui.host.scope}${message.id}:comment`;
  words.oninput = () => keep("sessionStorage", draftName(), words.value);
  const discard = (): void => {
    keep("sessionStorage", draftName(), null);
    form.remove();
  };
  const close = (): void => {
    place.parentElement?.querySelector<HTMLElement>(`.thumb.${thumb}`)?.focus();
    discard();
  };
  const submit = button("pill solid", t("submit"), () => {
    const comment = whole(words.value).trim();
    if (comment.length > MAX_COMMENT) return tell(t("tooLong", { limit: MAX_COMMENT }));
    if (comment) chat.request({ type: "feedback", messageId: message.id, thumb, comment });
    close();
    tell(t("thanks"));
  });
  const form = el("div", { class: "comment", part: "comment" }, words, submit);
  onEscape(form, close);

  const onThumb = ({ target }: Event): void => {
    const pressed = (target as Element).closest(".thumb");
    if (!pressed) return;
    thumb = pressed.matches(".up") ? "up" : "down";
    if (message.thumb === thumb) discard();
    else place.append(form);
    form.scrollIntoView({ block: "nearest" });
  };
  place.parentElement?.addEventListener("click", onThumb, { signal, capture: true });
  place.append(copy, again, status);

  return (subject) => {
    const first = !message;
    message = subject.message as Message;
    if (first && (message.thumb === "up" || message.thumb === "down")) {
      thumb = message.thumb;
      words.value = recall<string>("sessionStorage", draftName()) ?? "";
      if (words.value) place.append(form);
    }
    const { messages, state } = chat.transcript;
    const asked = messages.findLast(({ role }) => role === "user");
    // Some vendors answer outside any turn.
    const prompted = asked && (message.turn || asked.id) === asked.id;
    const answers = message.role === "bot" && !message.posted && prompted;
    again.hidden = !(subject.last && answers && (state.composer ?? "open") === "open");
  };
};

/** The reply as it was written, unless that is HTML. */
function source({ blocks }: Message): string {
  const texts = blocks.filter((block) => block.type === "text");
  if (texts.some(({ format }) => format === "html")) return "";
  return texts.map(({ text }) => text).join("\n\n");
}

async function toClipboard(text: string, place: HTMLElement): Promise<boolean> {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    // Plain http pages and frames have no clipboard API.
    const holder = place.appendChild(el("textarea", { class: "unseen", readonly: "" }, text));
    holder.select();
    const done = document.execCommand("copy");
    holder.remove();
    return done;
  }
}
