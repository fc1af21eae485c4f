/** One conversation: takes the visitor's requests to the server, and frames to the view. */

import { Link } from "../connection/link.ts";
import { el } from "../dom.ts";
import type { Host } from "../host.ts";
import { whole } from "../json.ts";
import type { Attachment, ClientFrame, Hello, Page, ServerFrame } from "../protocol.ts";
import { call, isFinal, type Refusal } from "../server.ts";
import { keep, recall } from "../storage.ts";
import { Arrivals } from "./arrivals.ts";
import { newId, Outbox, type Request } from "./outbox.ts";
import { Session } from "./session.ts";
import { Transcript } from "./transcript.ts";

const TYPING_EVERY_MS = 5000;
const PAGE_AGAIN_MS = 3000;

type WithoutId<T> = T extends unknown ? Omit<T, "id"> : never;

export class Chat {
  readonly host: Host;
  readonly outbox: Outbox;
  readonly arrivals: Arrivals;
  readonly session: Session;
  transcript = new Transcript();
  status: "connecting" | "online" | "offline" | "ended" = "connecting";
  /** Its id, or "new", where the client allows several. Otherwise the server takes the newest. */
  conversation: string | undefined;
  draft: string;
  /** Uploaded, and waiting to go with the draft. */
  files: Attachment[];
  switches = { think: false, research: false };
  /** Why the last request was turned down. */
  refusal: Refusal | undefined;
  /** The same for a request to staff, which is explained beside its own control. */
  deskRefusal: (Refusal & { about: string }) | undefined;
  /** The same for a form, by its id. */
  formRefusal: (Refusal & { form: string; taken?: boolean }) | undefined;
  /** The ids of this tab's requests. A turn has the id of the one that began it. */
  readonly sent: string[] = [];
  /** Hears of each change, as the view does. */
  readonly listeners = new Set<() => void>();
  onReply = (_frame: ServerFrame & { type: "ack" | "error" }): void => {};
  onChange = (): void => {};
  onTraffic = (_frame?: { type: string }): void => {};
  /** Redraws one message, so that a token costs the same however long the history is. */
  readonly watchers = new Map<string, () => void>();

  #link: Link | undefined;
  #typedAt = 0;
  /** The id of the request for a page that is on its way. */
  #paging = "";
  #listeners = new AbortController();

  constructor(host: Host) {
    this.host = host;
    this.session = new Session(host);
    this.outbox = new Outbox(host.scope);
    this.arrivals = new Arrivals(host);
    this.draft = recall<string>("sessionStorage", `${host.scope}:draft`) ?? "";
    this.files = recall<Attachment[]>("sessionStorage", `${host.scope}:files`) ?? [];
    this.#nameConversation(
      recall<string>("sessionStorage", `${host.scope}:conversation`) ?? undefined,
    );
    const options = { signal: this.#listeners.signal };
    addEventListener("visibilitychange", () => this.changed(), options);
    addEventListener("storage", (event) => this.#followOtherTab(event), options);
  }

  get ticket(): string {
    return this.host.element.getAttribute("ticket") ?? "";
  }

  /** Whether the owner's form stands in place of the composer. */
  get formFirst(): boolean {
    const { state, started, cursor } = this.transcript;
    if (!this.host.appearance?.form || state.introduced || state.desk || started) return false;
    // Whoever has chatted here before can write while the conversation is on its way.
    return !!cursor || !recall("localStorage", `${this.host.scope}:at`);
  }

  connect(): void {
    if (this.host.preview) return;
    this.#link ??= new Link(this.host.base, {
      hello: () => this.#hello(),
      onFrame: (frame) => this.#receive(frame),
      onOnline: (online) => {
        this.#paging = "";
        this.status = online ? "online" : "offline";
        if (online) for (const request of this.outbox.requests) this.#link?.send(request);
        this.changed();
      },
    });
  }

  request(frame: WithoutId<Request>): void {
    const request = { ...frame, id: newId() } as Request;
    if (request.type === "clear") {
      this.outbox.empty();
      this.setFiles([]);
      keep("sessionStorage", `${this.host.scope}:forms`, null);
    }
    this.outbox.add(request);
    this.sent.push(request.id);
    this.refusal = undefined;
    this.connect();
    this.sendOnce(request);
    this.changed();
  }

  /** If the line is up. */
  sendOnce(frame: ClientFrame): void {
    this.#link?.send(frame);
    this.onTraffic(frame);
  }

  say(text: string, files: Attachment[] = []): void {
    const attachments = files.map(({ id }) => id);
    const page = this.page(this.transcript.withStaff || this.host.appearance?.handoff?.live);
    this.request({ type: "send", text: whole(text), attachments, files, page, ...this.switches });
  }

  /** Never one of our own pages, whose address may hold the key. */
  page(forStaff?: boolean): Page | undefined {
    const { appearance, element } = this.host;
    if (!(forStaff || appearance?.pageContext) || element.getAttribute("mode") === "page") return;
    return { url: location.origin + location.pathname, title: whole(document.title.slice(0, 300)) };
  }

  fetchEarlier(): void {
    const before = this.transcript.messages[0]?.id;
    if (this.#paging || !before || !this.transcript.more) return;
    this.#paging = newId();
    this.#link?.send({ type: "earlier", id: this.#paging, before });
  }

  setFiles(files: Attachment[]): void {
    this.files = files;
    keep("sessionStorage", `${this.host.scope}:files`, files.length && files);
    this.changed();
  }

  setDraft(draft: string): void {
    this.draft = draft;
    keep("sessionStorage", `${this.host.scope}:draft`, draft);
    const wanted = this.transcript.state.controls?.includes("typing");
    if (draft && wanted && Date.now() - this.#typedAt > TYPING_EVERY_MS) {
      this.#typedAt = Date.now();
      this.#link?.send({ type: "typing" });
    }
  }

  refuse(refusal: Refusal | undefined): void {
    this.refusal = refusal;
    if (refusal) this.host.emit("error", { code: refusal.code, message: refusal.message });
    this.changed();
  }

  /** One of the server's calls about this conversation. */
  async call<Answer>(path: string, body?: object): Promise<Answer> {
    const { cursor, type, ...caller } = await this.#hello();
    return call(`${this.host.base}talk/v1/${path}`, { ...caller, ...body });
  }

  async download(): Promise<void> {
    try {
      const { text } = await this.call<{ text: string }>("transcript");
      const href = URL.createObjectURL(new Blob([text], { type: "text/plain;charset=utf-8" }));
      el("a", { href, download: "conversation.txt" }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
    } catch {
      this.refuse({ code: "problem", message: "The transcript could not be downloaded." });
    }
  }

  /** Leaves this conversation for another. The caller looks after the draft and the outbox. */
  enter(conversation?: string): void {
    this.#link?.close();
    this.#link = this.refusal = this.deskRefusal = this.formRefusal = undefined;
    this.#nameConversation(conversation);
    this.transcript = new Transcript();
    this.status = "connecting";
    // The next session is made only when the chat is open.
    if (this.host.isOpen) this.connect();
    this.changed();
  }

  reset(): void {
    this.setDraft("");
    if (this.session.anonymous) {
      this.outbox.empty();
      this.#leaveSession();
    } else {
      this.request({ type: "clear" });
    }
  }

  close(): void {
    this.#listeners.abort();
    this.#link?.close();
  }

  changed(): void {
    this.arrivals.countUnread(this.transcript.messages);
    this.onChange();
    for (const listener of this.listeners) listener();
  }

  async #hello(): Promise<Hello> {
    try {
      return {
        type: "hello",
        key: await this.session.key(),
        cursor: this.transcript.cursor,
        language: this.host.appearance?.visitorLanguage,
        timezone: Intl.DateTimeFormat().resolvedOptions().timeZone,
        ticket: this.ticket,
        paged: true,
        conversation: this.conversation,
        page: this.page(),
      };
    } catch (error) {
      if (isFinal(error)) this.#end(error);
      else if ((error as Refusal).code === "rate_limited") this.refuse(error as Refusal);
      throw error;
    }
  }

  #receive(frame: ServerFrame): void {
    this.onTraffic(frame);
    const { transcript, arrivals } = this;
    const message = transcript.apply(frame);
    switch (frame.type) {
      case "message.delta":
      case "message.reasoning":
      case "message.rewrite":
        this.watchers.get(frame.messageId)?.();
        return;
      case "heartbeat":
        if (frame.cursor !== transcript.cursor) this.#link?.reconnect();
        return;
      case "snapshot":
        if (![undefined, "new", frame.conversation].includes(this.conversation))
          this.#takeBack({ code: "conversation_gone", message: "The conversation was deleted." });
        this.#nameConversation(frame.conversation);
        arrivals.restored(frame.messages);
        for (const { id } of this.outbox.messages)
          if (transcript.byId.has(id)) this.outbox.take(id);
        break;
      case "message.add":
      case "message.end":
        this.outbox.take(message?.id);
        if (message) arrivals.finished(message);
        break;
      case "turn.end":
        this.host.emit("turn", { status: frame.status });
        if (frame.failure) this.host.emit("error", frame.failure);
        break;
      case "earlier":
        this.#paging = "";
        break;
      case "ack":
        this.onReply(frame);
        if (this.outbox.take(frame.id)?.type === "clear") this.host.emit("clear", null);
        break;
      case "error":
        this.onReply(frame);
        // Not at once, or a page that keeps failing would be asked for without a pause.
        if (frame.id === this.#paging) setTimeout(() => this.#pageAgain(), PAGE_AGAIN_MS);
        this.#refused(frame, this.outbox.take(frame.id));
    }
    if (message) this.watchers.get(message.id)?.();
    this.changed();
  }

  #pageAgain(): void {
    this.#paging = "";
    this.changed();
  }

  #refused(refusal: Refusal, request: Request | undefined): void {
    if (request) {
      // The text goes back where it came from, so that nothing typed is lost.
      if (request.type === "send") {
        this.setDraft(`${request.text}\n${this.draft}`.trim());
        if (refusal.code !== "file_gone") this.setFiles([...(request.files ?? []), ...this.files]);
      }
      if (refusal.code === "form_first") this.formRefusal = { ...refusal, form: "" };
      else if (request.type === "submit")
        this.formRefusal = { ...refusal, form: request.form ?? "" };
      else if (/handoff|address|read/.test(request.type))
        this.deskRefusal = { ...refusal, about: request.type };
      else if (refusal.code !== "nothing_to_retry" && request.type !== "tool.result")
        this.refuse(refusal);
    } else if (refusal.code === "max_conversations") {
      this.#takeBack(refusal);
      this.refuse(refusal);
    } else if (refusal.code === "unauthorized" && this.session.anonymous) {
      this.#leaveSession();
    } else if (isFinal(refusal)) {
      this.#end(refusal);
    }
  }

  #followOtherTab(event: StorageEvent): void {
    if (event.key?.endsWith(":key") && this.session.superseded) this.#leaveSession();
    else if (event.key?.endsWith(":read")) this.changed();
  }

  #leaveSession(): void {
    this.session.forget();
    this.setFiles([]);
    keep("localStorage", `${this.host.scope}:at`, null);
    keep("localStorage", `${this.host.scope}:awaits`, null);
    for (const name of ["address", "unfinished", "forms"])
      keep("sessionStorage", `${this.host.scope}:${name}`, null);
    this.enter();
  }

  #nameConversation(id: string | undefined): void {
    if (!this.host.appearance?.conversations || id === this.conversation) return;
    this.conversation = id;
    this.arrivals.enter(id);
    keep("sessionStorage", `${this.host.scope}:conversation`, id);
  }

  /** What was meant for a conversation that is not to be had must not go into another. */
  #takeBack(refusal: Refusal): void {
    for (const request of this.outbox.requests.toReversed())
      this.#refused(refusal, this.outbox.take(request.id));
  }

  #end(refusal: Refusal): void {
    this.#link?.close();
    this.status = "ended";
    this.transcript = new Transcript();
    this.host.emit("error", { code: refusal.code, message: refusal.message });
    this.changed();
  }
}
