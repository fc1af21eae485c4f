/** What the visitor is told of the copy that staff keep. */

import type { Chat } from "../chat/chat.ts";
import type { Host } from "../host.ts";
import { locale, wording } from "./words.ts";

/** Empty if the copy lasts only as long as the visitor's own. */
export function retention(host: Host): string {
  const count = host.appearance?.retentionDays;
  if (!count) return "";
  const days = count.toLocaleString(locale(host), {
    style: "unit",
    unit: "day",
    unitDisplay: "long",
  });
  return wording(host)("kept", { days });
}

/** Empty if staff have no copy. Of a conversation that is not open, that is not known. */
export function keptCopy(chat: Chat, conversation = chat.conversation): string {
  const { state, cursor } = chat.transcript;
  const handoff = chat.host.appearance?.handoff;
  const unknown = conversation !== chat.conversation || !cursor;
  const shared = state.reviewed || handoff?.live || (unknown ? handoff : state.desk);
  return shared ? retention(chat.host) : "";
}
