/** Says when to look again: at the socket's word, or else every few seconds. */

import { backoff } from "../connection/link.ts";

const POLL_MS = 3000;
// The server beats every four seconds.
const SILENCE_MS = 10_000;

export interface Listener {
  /** `watched` is false if the open conversation is known to be unchanged. */
  look(watched: boolean): void;
  typing(): void;
}

export class Nudges {
  readonly #url: string;
  readonly #listener: Listener;
  readonly #timer = setInterval(() => this.#poll(), POLL_MS);
  #socket: WebSocket | undefined;
  #watched: string | null = null;
  #heardAt = 0;
  #failures = 0;
  #notBefore = 0;

  constructor(base: string, listener: Listener) {
    this.#url = new URL(`${base}ws/v1/inbox`, location.href).href.replace(/^http/, "ws");
    this.#listener = listener;
  }

  /** Called when a request has just shown that the server is there and the login holds. */
  connect(): void {
    if (this.#socket || Date.now() < this.#notBefore) return;
    const socket = new WebSocket(this.#url);
    this.#socket = socket;
    this.#heardAt = Date.now();
    socket.onopen = () => this.watch(this.#watched);
    socket.onclose = () => {
      this.#drop();
      this.#listener.look(true);
    };
    socket.onmessage = ({ data }) => {
      const frame = JSON.parse(data);
      this.#heardAt = Date.now();
      this.#failures = 0;
      if (frame.type === "typing") this.#listener.typing();
      else this.#listener.look(frame.watched ?? true);
    };
  }

  watch(caseId: string | null): void {
    this.#watched = caseId;
    if (this.#open) this.#socket?.send(JSON.stringify({ case: caseId }));
  }

  stop(): void {
    clearInterval(this.#timer);
    this.#drop();
    this.#notBefore = Infinity;
  }

  get #open(): boolean {
    return this.#socket?.readyState === WebSocket.OPEN;
  }

  #poll(): void {
    if (this.#socket && Date.now() - this.#heardAt > SILENCE_MS) this.#drop();
    if (!this.#open) this.#listener.look(true);
  }

  #drop(): void {
    if (this.#socket) this.#socket.onclose = this.#socket.onmessage = null;
    this.#socket?.close();
    this.#socket = undefined;
    this.#notBefore = Date.now() + backoff(this.#failures++);
  }
}
