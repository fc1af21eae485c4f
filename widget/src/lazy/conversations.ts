/** Several conversations: the header's button, and keeping its list and unread mark current. */

import { el, sheet } from "../dom.ts";
import { iconButton, named } from "../extras/buttons.ts";
import { Directory } from "../extras/directory.ts";
import { Listing } from "../extras/listing.ts";
import { LIST } from "../icons.ts";
import css from "../styles/conversations.css";
import type { Mount } from "../view/extra.tsx";

// The socket carries only the open conversation, so the others are asked after: often while a
// reply may be on its way to one that was just left, and otherwise seldom.
const OFTEN_MS = 3000;
const SELDOM_MS = 30_000;
const JUST_LEFT_MS = 60_000;

export const styles = sheet(css);

export const mount: Mount = (place, ui, signal) => {
  const { chat, host } = ui;
  const panel = place.closest("dialog") as HTMLElement;
  const directory = new Directory(chat);
  const mark = el("i", { class: "mark", hidden: "" });
  let listing: Listing | undefined;
  let askedAt = 0;
  let leftAt = 0;
  let known: string | undefined;

  const refresh = async (): Promise<void> => {
    askedAt = Date.now();
    const failed = await directory.refresh().catch(() => true);
    if (listing && (!directory.listed || !failed))
      listing.problem.textContent = failed ? ui.t("problem") : "";
    if (!signal.aborted) chat.changed();
  };

  const cover = (covered: boolean): void => {
    for (const part of panel.querySelectorAll<HTMLElement>(".body, .footer")) part.inert = covered;
    opener.setAttribute("aria-expanded", `${covered}`);
  };

  const hideList = (chosen?: string): void => {
    listing?.element.remove();
    listing = undefined;
    cover(false);
    opener.focus();
    if (chosen) {
      directory.enter(chosen);
      leftAt = Date.now();
      ui.focusWanted = true;
    }
    chat.changed();
  };

  const opener = iconButton(ui.t("conversations"), LIST, () => {
    if (listing) return hideList();
    listing = new Listing(ui, directory, hideList);
    place.parentElement?.after(listing.element);
    listing.element.style.top = `${place.parentElement?.offsetHeight}px`;
    listing.focus();
    draw();
    void refresh();
  });

  const draw = (): void => {
    if (chat.transcript.cursor) directory.reclaim();
    if (chat.status === "online" && known !== chat.conversation) {
      known = chat.conversation;
      void refresh();
    }
    if (host.isOpen && !document.hidden && !listing) directory.markSeen();
    const unread = directory.listed?.filter((other) => directory.isUnread(other)).length ?? 0;
    const label = ui.t("conversations");
    named(opener, unread ? `${label}. ${ui.t("unread", { count: unread })}` : label);
    mark.hidden = !unread;
    cover(!!listing);
    listing?.draw();
    if (chat.arrivals.elsewhere === unread) return;
    chat.arrivals.elsewhere = unread;
    chat.changed();
  };

  const timer = setInterval(() => {
    if (document.hidden || chat.status !== "online") return;
    const now = Date.now();
    const others = directory.listed?.some(({ id }) => id !== chat.conversation) ?? true;
    if (listing || now - leftAt < JUST_LEFT_MS || (others && now - askedAt >= SELDOM_MS))
      void refresh();
  }, OFTEN_MS);
  signal.addEventListener("abort", () => {
    clearInterval(timer);
    listing?.element.remove();
  });
  opener.classList.add("lister");
  opener.append(mark);
  place.append(opener);
  return draw;
};
