/** Replies of staff that the visitor has yet to see: the server mails them, the launcher counts them. */

import type { Chat } from "../chat/chat.ts";
import { keep, recall } from "../storage.ts";

// As long as the server keeps a waiting visitor's key.
const AWAIT_MS = 14 * 86_400_000;
const RENEW_MS = 3_600_000;

/** Until when the loader connects with the chat unopened, and for which conversation. */
type Awaits = [until: number, conversation: string];

export function trackUnread(chat: Chat, inView: boolean): void {
  const { host, transcript, conversation = "" } = chat;
  if (!transcript.cursor) return;
  const reply = transcript.messages.findLast(
    ({ staff, status }) => staff && status !== "streaming",
  );
  const receiptName = `${host.scope}${conversation}:receipt`;
  if (reply && inView && recall("sessionStorage", receiptName) !== reply.id) {
    keep("sessionStorage", receiptName, reply.id);
    // The visitor did nothing, so what they were told last still stands.
    const { refusal } = chat;
    chat.request({ type: "read", messageId: reply.id });
    chat.refusal = refusal;
  }

  const name = `${host.scope}:awaits`;
  const [until = 0, awaited] = recall<Awaits>("localStorage", name) ?? [];
  const asking = chat.outbox.requests.some(({ type }) => type === "handoff");
  if (transcript.withStaff || asking) {
    const wanted = Date.now() + AWAIT_MS;
    if (wanted - until > RENEW_MS) keep("localStorage", name, [wanted, conversation]);
  } else if (awaited === conversation && (inView || !chat.arrivals.unread)) {
    keep("localStorage", name, null);
  }
}
