/** Whether staff are away now, and until when. */

import type { Chat } from "../chat/chat.ts";
import type { Appearance } from "../protocol.ts";
import { call } from "../server.ts";
import type { Clock } from "./clock.ts";
import { locale, wording } from "./words.ts";

const ASK_AGAIN_MS = 60_000;
// Beyond this, a weekday alone could mean either of two days.
const SAME_WEEK_MS = 6 * 86_400_000;

/** Returns what gives the sentence, which is empty while staff are there. */
export function officeHours(chat: Chat, clock: Clock): () => string {
  const { host } = chat;
  let askedAt = -Infinity;

  // The server names one closed time, and a page may stay open until the next.
  const askForTheNext = async (): Promise<void> => {
    if (host.preview || !host.isOpen || performance.now() - askedAt < ASK_AGAIN_MS) return;
    askedAt = performance.now();
    const body = { ...host.identity, ticket: chat.ticket };
    const fresh = await call<Appearance>(`${host.base}talk/v1/config`, body).catch(() => {});
    if (!fresh || !host.appearance?.handoff) return;
    host.appearance.handoff.away = fresh.handoff?.away;
    chat.changed();
  };

  return () => {
    const { state, withStaff } = chat.transcript;
    const known = [withStaff && state.desk?.away, host.appearance?.handoff?.away];
    const away = known.find((span) => span && !clock.hasPassed(span.end));
    if (!away && known[1]) void askForTheNext();
    if (!away || !clock.hasPassed(away.start)) return "";
    if (!away.end) return wording(host)("away");
    const end = new Date(away.end);
    const far = +end - clock.now > SAME_WEEK_MS;
    const when = end.toLocaleString(locale(host), {
      weekday: "long",
      ...(far && { day: "numeric", month: "long" }),
      hour: "numeric",
      minute: "2-digit",
    });
    return wording(host)("awayUntil", { when });
  };
}
