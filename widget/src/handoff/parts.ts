/** What the parts of handoff share. */

import type { Chat } from "../chat/chat.ts";
import type { Refusal } from "../server.ts";
import { inTime } from "../text/time.ts";
import type { Ui } from "../view/ui.tsx";
import { locale, wording } from "./words.ts";

/** Leaves alone the children that stay, and with them the focus and what was typed. */
export function show(
  parent: HTMLElement,
  ...children: (HTMLElement | "" | false | undefined)[]
): void {
  const wanted = children.filter(Boolean) as HTMLElement[];
  for (const child of [...parent.children])
    if (!wanted.includes(child as HTMLElement)) child.remove();
  wanted.forEach((child, index) => {
    if (parent.children[index] !== child)
      parent.insertBefore(child, parent.children[index] ?? null);
  });
}

/** Only on a change, or a screen reader would say it again. Returns the node if it has text. */
export function write(
  node: HTMLElement,
  ...sentences: (string | false | undefined)[]
): HTMLElement | undefined {
  const text = sentences.filter(Boolean).join(" ");
  if (node.textContent !== text) node.textContent = text;
  return text ? node : undefined;
}

export function underWay(chat: Chat, type: string): boolean {
  return chat.outbox.requests.some((request) => request.type === type);
}

/** Why the last request of this type was turned down, once: the page hears of it too. */
export function takeRefusal(ui: Ui, type: "handoff" | "address"): string | undefined {
  const refusal = ui.chat.deskRefusal;
  if (refusal?.about !== type) return;
  ui.chat.deskRefusal = undefined;
  ui.host.emit("error", { code: refusal.code, message: refusal.message });
  return explain(ui, refusal);
}

function explain({ host, t }: Ui, { code, retryAfter = 0 }: Refusal): string {
  const say = wording(host);
  if (code === "vendor_has_it") return say("vendorHasIt");
  if (code === "bad_address") return say("badAddress");
  if (code === "unsupported") return say("notOffered");
  if (code === "rate_limited") return say("tooOften", { when: inTime(retryAfter, locale(host)) });
  return t("problem");
}
