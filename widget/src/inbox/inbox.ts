/** All that the page knows. Views read it, and are redrawn when it changes. */

import { keep, recall } from "../storage.ts";
import { Alerts } from "./alerts.ts";
import { Pad } from "./drafts.ts";
import { Nudges } from "./nudges.ts";
import { Outbox } from "./outbox.ts";
import { paced } from "./pacing.ts";
import { Refusal, Server } from "./server.ts";
import { Thread } from "./thread.ts";
import type { Queue, Setup, ViewName } from "./types.ts";

const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;

export class Inbox {
  readonly setup: Setup;
  readonly server: Server;
  readonly outbox: Outbox;
  readonly alerts: Alerts;
  readonly changed: () => void;
  readonly refresh = paced(() => this.#readQueue(), 400);
  view = recall<ViewName>("sessionStorage", "inbox:view") ?? "waiting";
  queue: Queue | undefined;
  /** The view that `queue` has the rows of. */
  loadedView: ViewName | undefined;
  thread: Thread | undefined;
  lockedOut: Refusal | undefined;
  offline = false;
  limit: number;

  readonly #nudges: Nudges;
  readonly #pads = new Map<string, Pad>();
  /** How far the server's clock is ahead. */
  #skew = 0;

  constructor(setup: Setup, changed: () => void) {
    this.setup = setup;
    this.changed = changed;
    this.limit = setup.limits.page;
    this.server = new Server(setup.inbox, (refusal) => this.#lockOut(refusal));
    this.alerts = new Alerts((id) => this.open(id), changed);
    this.outbox = new Outbox(setup.user, this.server, () => {
      this.#look();
      changed();
    });
    this.#nudges = new Nudges(setup.base, {
      look: (watched) => this.#look(watched),
      typing: () => this.thread?.hearTyping(),
    });
    addEventListener("popstate", () => this.#followAddress());
    addEventListener("online", () => this.#look());
    addEventListener("focus", () => {
      this.#look();
      void this.thread?.loadAids();
    });
    this.#followAddress();
    this.refresh();
  }

  get now(): number {
    return Date.now() + this.#skew;
  }

  choose(view: ViewName): void {
    keep("sessionStorage", "inbox:view", view);
    this.view = view;
    this.limit = this.setup.limits.page;
    this.refresh();
    this.changed();
  }

  showMore(): void {
    const { page, rows } = this.setup.limits;
    this.limit = Math.min(this.limit + page, rows);
    this.refresh();
  }

  open(id: string | undefined): void {
    if (id === this.thread?.id) return;
    history.pushState(null, "", id ? `?case=${id}` : this.setup.inbox);
    this.#followAddress();
  }

  pad(caseId: string, note: boolean): Pad {
    const key = `${caseId} ${note}`;
    const pad = this.#pads.get(key) ?? new Pad(caseId, note, this.setup, this.server, this.changed);
    this.#pads.set(key, pad);
    return pad;
  }

  #followAddress(): void {
    const id = new URLSearchParams(location.search).get("case")?.toLowerCase() ?? "";
    if (this.lockedOut || id === this.thread?.id) return;
    const valid = UUID.test(id);
    this.thread = valid ? new Thread(id, this.server, this.outbox, this.changed) : undefined;
    this.thread?.refresh();
    this.#nudges.watch(valid ? id : null);
    this.changed();
  }

  #look(watched = true): void {
    if (this.lockedOut) return;
    this.refresh();
    if (watched) this.thread?.refresh();
  }

  async #readQueue(): Promise<void> {
    const { view, limit } = this;
    try {
      const query = new URLSearchParams({ view, limit: `${limit}` });
      const queue = await this.server.get<Queue>("", query);
      if (queue.user !== this.setup.user)
        this.#lockOut(new Refusal("logged_out", "Someone else has logged in in this browser."));
      if (this.lockedOut) return;
      this.queue = queue;
      this.loadedView = view;
      this.offline = false;
      this.#skew = Date.parse(queue.now) - Date.now();
      this.server.csrf = queue.csrf;
      this.alerts.update(queue.owed);
      this.outbox.flush();
      this.#nudges.connect();
    } catch {
      this.offline = true;
    }
    this.changed();
  }

  #lockOut(refusal: Refusal): void {
    this.lockedOut = refusal;
    this.queue = this.thread = undefined;
    this.server.csrf = "";
    this.#nudges.stop();
    this.alerts.update([]);
    this.changed();
  }
}
