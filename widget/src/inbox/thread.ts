/** The open conversation: the page's copy of it, and what an agent does there. */

import { backoff } from "../connection/link.ts";
import type { Letter, Outbox } from "./outbox.ts";
import { paced, pause } from "./pacing.ts";
import { newId, Refusal, type Server } from "./server.ts";
import type { Aids, Case, Line, Reading } from "./types.ts";

const TYPING_EVERY_MS = 3000;
// The widget says so again every five seconds.
const VISITOR_TYPING_MS = 6500;
const ACTION_TRIES = 4;

export type Act = "take" | "pass" | "release" | "close";

export class Thread {
  readonly id: string;
  readonly refresh = paced(() => this.#read(), 100);
  case: Case | undefined;
  aids: Aids | undefined;
  lines: Line[] = [];
  /** Where the page before these lines starts. */
  earlier: number | null = null;
  /** Why it cannot be shown. */
  gone = "";
  /** Why the last action failed. */
  problem = "";
  busy = false;
  visitorTyping = false;

  readonly #server: Server;
  readonly #outbox: Outbox;
  readonly #onChange: () => void;
  #start: number | undefined;
  #wantedStart: number | undefined;
  #typedAt = 0;
  #typingTimer: ReturnType<typeof setTimeout> | undefined;

  constructor(id: string, server: Server, outbox: Outbox, onChange: () => void) {
    this.id = id;
    this.#server = server;
    this.#outbox = outbox;
    this.#onChange = onChange;
  }

  get unsent(): Letter[] {
    return this.#outbox.of(this.id);
  }

  showEarlier(): void {
    this.#wantedStart = this.earlier ?? undefined;
    this.refresh();
  }

  async loadAids(): Promise<void> {
    this.aids = await this.#server.get<Aids>(`${this.id}/aids/`).catch(() => this.aids);
    this.#onChange();
  }

  /** Returns whether it was done. */
  async act(act: Act, more: { to?: string; force?: boolean } = {}): Promise<boolean> {
    if (this.busy) return false;
    this.busy = true;
    this.problem = "";
    this.#onChange();
    // The agent's last words go first: afterwards the chat may no longer take them.
    const sent = act === "take" || (await this.#outbox.settled(this.id));
    this.problem = sent
      ? await this.#insist({ id: newId(), act, ...more })
      : "A reply has not been sent yet. Send or discard it first.";
    this.busy = false;
    this.refresh();
    this.#onChange();
    return !this.problem;
  }

  sayTyping(): void {
    if (!this.case?.mine || !this.case.live || Date.now() - this.#typedAt < TYPING_EVERY_MS) return;
    this.#typedAt = Date.now();
    this.#server.post(`${this.id}/actions/`, { id: newId(), act: "type" }).catch(() => {});
  }

  hearTyping(typing = true): void {
    clearTimeout(this.#typingTimer);
    if (typing) this.#typingTimer = setTimeout(() => this.hearTyping(false), VISITOR_TYPING_MS);
    this.visitorTyping = typing;
    this.#onChange();
  }

  async #insist(action: object): Promise<string> {
    for (let tries = 0; tries < ACTION_TRIES; tries++) {
      try {
        await this.#server.post(`${this.id}/actions/`, action);
        return "";
      } catch (error) {
        if (error instanceof Refusal) return error.message;
        await pause(backoff(tries));
      }
    }
    return "The server did not answer. Try again.";
  }

  async #read(): Promise<void> {
    if (!this.aids) void this.loadAids();
    const query = new URLSearchParams();
    if (this.case) {
      query.set("start", `${this.#wantedStart ?? this.#start}`);
      query.set("known", `${this.#start}`);
      query.set("revision", `${this.case.revision}`);
    }
    for (const { id, note } of this.unsent) query.append(note ? "note" : "say", id);
    const delivered = this.unsent.filter(({ id }) => this.#outbox.isDelivered(id));
    try {
      const reading = await this.#server.get<Reading>(`${this.id}/`, query);
      // A message that was sent meanwhile may be among the lines, unrecognised.
      if (this.unsent.some(({ id }) => !reading.names[id])) return this.refresh();
      this.#apply(reading);
      // These may lie before the first line that is shown.
      for (const { id } of delivered) this.#outbox.remove(id);
    } catch (error) {
      if (!(error instanceof Refusal)) return;
      this.gone = error.message;
      this.case = undefined;
      this.lines = [];
    }
    this.#onChange();
  }

  #apply(reading: Reading): void {
    const byId = new Map([...this.lines, ...reading.lines].map((line) => [line.id, line]));
    this.lines = reading.order.flatMap((id) => byId.get(id) ?? []);
    if (this.case?.agent !== reading.case.agent && reading.case.mine) this.problem = "";
    this.case = reading.case;
    this.earlier = reading.earlier;
    this.#start = reading.start;
    this.gone = "";
    if (reading.lines.some(({ message }) => message.role === "user")) this.hearTyping(false);
    const stored = new Set(this.lines.map(({ message }) => message.id));
    for (const [id, name] of Object.entries(reading.names))
      if (stored.has(name)) this.#outbox.remove(id);
  }
}
