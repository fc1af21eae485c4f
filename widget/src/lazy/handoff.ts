/** The way to the owner's staff: at the end of the log, and above and below the composer. */

import { isNotice } from "../chat/arrivals.ts";
import type { Chat } from "../chat/chat.ts";
import { el, sheet } from "../dom.ts";
import { addressForm } from "../handoff/address.ts";
import { Asking } from "../handoff/asking.ts";
import { Clock } from "../handoff/clock.ts";
import { officeHours } from "../handoff/hours.ts";
import { show, underWay, write } from "../handoff/parts.ts";
import { ratingForm } from "../handoff/rating.ts";
import { keptCopy } from "../handoff/retention.ts";
import { trackUnread } from "../handoff/unread.ts";
import { wording } from "../handoff/words.ts";
import css from "../styles/handoff.css";
import type { Mount } from "../view/extra.tsx";

export const styles = sheet(css);

/** The status that each chat's page was last told. */
const told = new WeakMap<Chat, string>();

function tellPage(chat: Chat, status = chat.transcript.state.desk?.status ?? "bot"): void {
  if (status === (told.get(chat) ?? "bot")) return;
  told.set(chat, status);
  chat.host.emit("handoff", { status });
}

export const mount: Mount = (place, ui, signal) => {
  const { chat, host, t } = ui;
  const say = wording(host);
  const clock = new Clock(chat, signal);
  const hours = officeHours(chat, clock);
  const asking = new Asking(ui);
  const address = addressForm(ui, clock);
  const rating = ratingForm(ui);
  const standing = el("p", { class: "standing", part: "waiting", role: "status" });
  const smallPrint = el("p", { class: "small-print", part: "staff-note" });
  const way = el("div", { class: "extra" });
  const footer = place.closest("dialog")?.querySelector(".footer") as HTMLElement;
  const controls = footer.querySelector(".controls") as HTMLElement;
  footer.prepend(asking.element);
  controls.prepend(way);
  footer.append(smallPrint);
  signal.addEventListener("abort", () => {
    for (const part of [asking.element, way, smallPrint]) part.remove();
    // Clearing the conversation takes this chunk away, if only its handoff called for it.
    if (chat.transcript.cursor) tellPage(chat);
  });

  return () => {
    const { state, messages, withStaff, cursor, started } = chat.transcript;
    const live = host.appearance?.handoff?.live;
    const waiting = state.desk?.status === "waiting";
    const newest = messages.at(-1);
    const justEnded = !!newest && isNotice(newest);
    clock.adjust();
    const away = hours();
    const { button, offer } = asking.draw();
    write(
      standing,
      waiting ? `${away} ${say("inQueue")}`.trim() : underWay(chat, "handoff") && t("sending"),
    );
    show(place, offer, standing, address(justEnded), rating(justEnded));
    show(way, button);
    write(
      smallPrint,
      !!(button || live) && !withStaff && away,
      live && !(state.reviewed && started) && say("liveChat"),
      !live && withStaff && !state.reviewed && t("reviewed"),
      !!(cursor || live) && keptCopy(chat),
    );
    trackUnread(chat, host.isOpen && !document.hidden && !place.closest("[inert]"));
    if (cursor) tellPage(chat);
  };
};
