/** The server's time, as far as messages give it away: a phone's own clock may be wrong. */

import type { Chat } from "../chat/chat.ts";

// Timers stand still while a phone sleeps, and overflow after 24 days.
const LONGEST_SLEEP_MS = 30_000;

export class Clock {
  #chat: Chat;
  #skew = 0;
  #newest: string | undefined;
  #watching = false;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #wakeAt = Infinity;

  constructor(chat: Chat, signal: AbortSignal) {
    this.#chat = chat;
    signal.addEventListener("abort", () => clearTimeout(this.#timer));
  }

  get now(): number {
    return Date.now() + this.#skew;
  }

  /** Call before each drawing. */
  adjust(): void {
    clearTimeout(this.#timer);
    this.#wakeAt = Infinity;
    const { transcript, status } = this.#chat;
    const newest = transcript.messages.at(-1);
    if (newest && newest.id !== this.#newest) {
      const skew = Date.parse(newest.time) - Date.now();
      // One that we saw arrive is from now. Any other is at least not from the future.
      if (this.#watching || skew > this.#skew) this.#skew = skew;
    }
    this.#newest = newest?.id;
    this.#watching = status === "online" && !document.hidden;
  }

  /** If it has not, the chat is drawn again when it has. */
  hasPassed(time: string | null | undefined): boolean {
    if (!time) return false;
    const at = Date.parse(time);
    const left = at - this.now;
    if (left > 0 && at < this.#wakeAt) {
      this.#wakeAt = at;
      clearTimeout(this.#timer);
      this.#timer = setTimeout(() => this.#chat.changed(), Math.min(left, LONGEST_SLEEP_MS));
    }
    return left <= 0;
  }
}
