/** Replies and notes that the server has not confirmed. They outlive the page. */

import { backoff } from "../connection/link.ts";
import { keep, recall } from "../storage.ts";
import { paced, pause } from "./pacing.ts";
import { newId, Refusal, type Server } from "./server.ts";
import type { Draft } from "./types.ts";

// An older reply may no longer fit the conversation, so its author decides.
const STALE_MS = 10 * 60_000;
const SETTLE_MS = 20_000;
const STALE = { code: "stale", message: "It has waited for over ten minutes." };

export interface Letter extends Draft {
  id: string;
  case: string;
  note: boolean;
  at: number;
  force?: boolean;
  refusal?: { code: string; message: string };
}

export class Outbox {
  readonly flush = paced(() => this.#sendAll(), 0);
  /** Confirmed, and shown from here until the transcript has them. */
  readonly #delivered = new Map<string, Letter>();
  readonly #name: string;
  readonly #server: Server;
  readonly #onChange: () => void;

  constructor(user: string, server: Server, onChange: () => void) {
    this.#name = `inbox:${user}:outbox`;
    this.#server = server;
    this.#onChange = onChange;
  }

  /** Read anew each time, since other tabs share them. If two send one, it is stored once. */
  get letters(): Letter[] {
    return recall<Letter[]>("localStorage", this.#name) ?? [];
  }

  of(caseId: string): Letter[] {
    return [...this.#delivered.values(), ...this.letters].filter((l) => l.case === caseId);
  }

  isDelivered(id: string): boolean {
    return this.#delivered.has(id);
  }

  /** Waits a while for the case's replies, and says whether none is left. */
  async settled(caseId: string): Promise<boolean> {
    const until = Date.now() + SETTLE_MS;
    for (;;) {
      const left = this.letters.filter((letter) => letter.case === caseId && !letter.note);
      if (!left.length) return true;
      if (left.some(({ refusal }) => refusal) || Date.now() > until) return false;
      await pause(100);
    }
  }

  add(caseId: string, note: boolean, draft: Draft): void {
    this.#store([...this.letters, { ...draft, id: newId(), case: caseId, note, at: Date.now() }]);
    this.flush();
  }

  retry(id: string, force: boolean): void {
    this.#change(id, { force, at: Date.now(), refusal: undefined });
    this.flush();
  }

  remove(id: string): void {
    this.#delivered.delete(id);
    this.#store(this.letters.filter((letter) => letter.id !== id));
  }

  async #sendAll(): Promise<void> {
    for (let failures = 0; this.#server.csrf; ) {
      const letter = this.letters.find(({ refusal }) => !refusal);
      if (!letter) return;
      try {
        if (Date.now() - letter.at > STALE_MS) this.#change(letter.id, { refusal: STALE });
        else await this.#send(letter);
        failures = 0;
      } catch (error) {
        if (!(error instanceof Refusal)) await pause(Math.min(backoff(failures++), 3000));
        else if (error.endsAccess) return;
        else this.#change(letter.id, { refusal: { code: error.code, message: error.message } });
      }
    }
  }

  async #send(letter: Letter): Promise<void> {
    const { id, note, text, force = false } = letter;
    const files = letter.files.map((file) => file.id);
    await this.#server.post(`${letter.case}/messages/`, { id, note, text, files, force });
    const { letters } = this;
    if (letters.some((other) => other.id === id)) this.#delivered.set(id, letter);
    this.#store(letters.filter((other) => other.id !== id));
  }

  #change(id: string, changes: Partial<Letter>): void {
    this.#store(this.letters.map((l) => (l.id === id ? { ...l, ...changes } : l)));
  }

  #store(letters: Letter[]): void {
    keep("localStorage", this.#name, letters.length ? letters : null);
    this.#onChange();
  }
}
