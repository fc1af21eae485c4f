/** Tells the page, the badge and the screen reader about each finished message, once. */

import type { Host } from "../host.ts";
import type { Message } from "../protocol.ts";
import { keep, recall } from "../storage.ts";

export class Arrivals {
  /** Replies that are yet to be read out. */
  unannounced: Message[] = [];
  /** How many other conversations have something unread. */
  elsewhere = 0;
  /** What the badge shows. */
  unread = 0;
  #host: Host;
  #conversation = "";
  #known: Set<string> | undefined;
  #lastRead: string | null = null;
  /** The newest message from the site's server, until the visitor has had the chat open. */
  #posted: string | null | undefined;

  constructor(host: Host) {
    this.#host = host;
    this.#posted = host.appearance?.posted;
  }

  enter(conversation = ""): void {
    this.#conversation = conversation;
    this.#known = undefined;
  }

  /** The first snapshot is history; what a later one adds arrived while we were away. */
  restored(messages: Message[]): void {
    const finished = messages.filter((message) => message.status !== "streaming");
    if (this.#known) {
      for (const message of finished) this.finished(message);
      return;
    }
    this.#known = new Set(finished.map((message) => message.id));
    for (const message of finished) this.#passOnPageEvents(message, true);
  }

  finished(message: Message): void {
    this.#known ??= new Set();
    if (this.#known.has(message.id)) return;
    this.#known.add(message.id);
    const { id, role, blocks } = message;
    const text = blocks.flatMap((block) => (block.type === "text" ? block.text : [])).join("\n\n");
    keep("localStorage", `${this.#host.scope}:at`, Date.now());
    if (message.posted || message.staff) this.#posted = id;
    if (role !== "user" && isDrawn(message)) this.unannounced.push(message);
    if (isNotice(message)) return;
    this.#host.emit("message", { id, role, text, blocks: structuredClone(blocks) });
    this.#passOnPageEvents(message, false);
  }

  /** Counts replies after the last message that was on screen, in this tab or another. */
  countUnread(messages: Message[]): void {
    const name = `${this.#host.scope}${this.#conversation}:read`;
    const newest = messages.findLast((message) => message.status !== "streaming");
    this.#lastRead = recall<string>("localStorage", name) ?? this.#lastRead;
    if (newest && this.#host.isOpen && !document.hidden) {
      if (newest.id !== this.#lastRead) keep("localStorage", name, newest.id);
      if (this.#posted) keep("localStorage", `${this.#host.scope}:posted`, this.#posted);
      this.#lastRead = newest.id;
      this.#posted = null;
    }
    const read = messages.findLastIndex(({ id, role }) => id === this.#lastRead || role === "user");
    const unread = messages
      .slice(read + 1)
      .filter(
        (message) => message.status !== "streaming" && isDrawn(message) && !isNotice(message),
      );
    const count = unread.length + this.elsewhere;
    if (count !== this.unread) {
      this.unread = count;
      this.#host.setUnread(count);
      this.#host.emit("unread", { count });
    }
  }

  #passOnPageEvents(message: Message, history: boolean): void {
    for (const block of message.blocks) {
      if (block.type === "page_event" && (block.replay || !history)) {
        this.#host.emit("page", { name: block.name, detail: block.detail });
      }
    }
  }
}

/** Who joined or left, which nobody has said. */
export function isNotice({ role, blocks }: Message): boolean {
  return role === "system" && blocks[0]?.type === "notice";
}

export function isDrawn(message: Message): boolean {
  return message.blocks.some((block) => block.type !== "page_event");
}
