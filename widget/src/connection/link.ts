/** A connection that comes back by itself, and notices when it has died quietly. */

import type { ClientFrame, Hello, ServerFrame } from "../protocol.ts";
import { type Opener, openSocket, openStream, type Transport } from "./transports.ts";

const CONNECT_MS = 8000;
const ANSWER_MS = 12_000;
// The server sends a heartbeat every 20 s.
const SILENCE_MS = 50_000;
const MAX_BACKOFF_MS = 15_000;

export interface LinkDelegate {
  /** A rejection counts as a failed attempt. */
  hello(): Promise<Hello>;
  onFrame(frame: ServerFrame): void;
  onOnline(online: boolean): void;
}

export function backoff(failures: number): number {
  return Math.min(400 * 2 ** failures, MAX_BACKOFF_MS) * (0.5 + Math.random() / 2);
}

export class Link {
  online = false;
  #base: string;
  #delegate: LinkDelegate;
  #transport: Transport | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #attempt = 0;
  #failures = 0;
  #onlineSince = 0;
  #resting = false;
  #awaiting = false;
  #listeners = new AbortController();

  constructor(base: string, delegate: LinkDelegate) {
    this.#base = base;
    this.#delegate = delegate;
    const options = { signal: this.#listeners.signal };
    for (const name of ["online", "offline", "pageshow", "visibilitychange"]) {
      addEventListener(name, () => this.#probe(), options);
    }
    // An open socket would keep the page out of the back/forward cache.
    addEventListener("pagehide", () => this.reconnect(), options);
    void this.#connect(openSocket);
  }

  send(frame: ClientFrame): void {
    if (!this.online) return;
    this.#transport?.send(frame);
    if (!this.#awaiting && ("id" in frame || frame.type === "ping")) {
      this.#awaiting = true;
      this.#after(ANSWER_MS, () => this.reconnect());
    }
  }

  reconnect(): void {
    // A connection that drops right after opening must not reset the backoff.
    if (this.online && Date.now() - this.#onlineSince > 3000) this.#failures = 0;
    this.#drop();
    this.#resting = true;
    this.#after(backoff(this.#failures++), () => this.#connect(openSocket));
    this.#delegate.onOnline(false);
  }

  close(): void {
    this.#listeners.abort();
    this.#drop();
  }

  async #connect(open: Opener): Promise<void> {
    this.#drop();
    const attempt = this.#attempt;
    const current = (): boolean => attempt === this.#attempt;
    let heard = false;
    const failed = (): void => {
      if (!current()) return;
      if (!heard && open === openSocket) void this.#connect(openStream);
      else this.reconnect();
    };
    const hello = await this.#delegate.hello().catch(() => {});
    if (!current()) return;
    if (!hello) return this.reconnect();
    const onFrame = (frame: ServerFrame): void => {
      if (!current()) return;
      heard = true;
      this.#awaiting = false;
      this.#after(SILENCE_MS, failed);
      this.#delegate.onFrame(frame);
      if (current() && !this.online && frame.type === "heartbeat") {
        this.online = true;
        this.#onlineSince = Date.now();
        this.#delegate.onOnline(true);
      }
    };
    this.#transport = open(this.#base, hello, onFrame, failed);
    // Patience grows, since a long history takes a while on a slow line.
    this.#after(CONNECT_MS * Math.min(this.#failures + 1, 6), failed);
  }

  /** After sleep or a change of network, an open socket may lead nowhere. */
  #probe(): void {
    if (document.hidden) return;
    if (this.#resting) void this.#connect(openSocket);
    else this.send({ type: "ping" });
  }

  #drop(): void {
    this.#attempt++;
    clearTimeout(this.#timer);
    this.#transport?.close();
    this.#transport = undefined;
    this.online = this.#resting = this.#awaiting = false;
  }

  #after(delay: number, work: () => void): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(work, delay);
  }
}
