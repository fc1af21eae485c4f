/** A visitor's conversations: the server's list, what they have seen of it, and changing over. */

import type { Chat } from "../chat/chat.ts";
import type { Request } from "../chat/outbox.ts";
import type { Attachment, ConversationList, ListedConversation } from "../protocol.ts";
import type { Refusal } from "../server.ts";
import { keep, recall } from "../storage.ts";

/** What the visitor had begun in a conversation that they left. */
interface Unfinished {
  draft: string;
  files: Attachment[];
  requests: Request[];
}

export class Directory {
  /** Undefined until the server has answered. */
  listed: ListedConversation[] | undefined;
  #chat: Chat;
  /** By conversation, the id of the last reply that was on screen. */
  #seen: Record<string, string> = {};
  #asked = 0;

  constructor(chat: Chat) {
    this.#chat = chat;
  }

  async refresh(): Promise<void> {
    const asked = ++this.#asked;
    const { conversations } = await this.#chat.call<ConversationList>("conversations");
    if (asked !== this.#asked) return;
    this.listed = conversations;
    this.#recallSeen();
  }

  /** One from another browser counts as read, unless the site has just spoken in it. */
  isUnread({ id, newest, unprompted }: ListedConversation): boolean {
    if (!newest || id === this.#chat.conversation) return false;
    return id in this.#seen ? this.#seen[id] !== newest : unprompted;
  }

  markSeen(): void {
    const { conversation, transcript } = this.#chat;
    if (!conversation || !transcript.messages.length) return;
    const reply = transcript.messages.findLast(
      (m) => m.role !== "user" && m.status !== "streaming",
    );
    if (this.#seen[conversation] === (reply?.id ?? "")) return;
    this.#recallSeen();
    this.#seen[conversation] = reply?.id ?? "";
    keep("localStorage", this.#name("seen"), this.#seen);
  }

  /** Takes an id, or "new". */
  enter(id: string): void {
    const chat = this.#chat;
    const { conversation = "new", draft, files, outbox, transcript } = chat;
    // An empty one is not listed, and comes back as the new one.
    const spoken =
      transcript.more || transcript.messages.some((m) => m.role === "user" || m.posted);
    const empty = !!transcript.cursor && !spoken && !outbox.requests.length;
    const here = empty ? "new" : conversation;
    if (id === here) return;
    if (draft || files.length || outbox.requests.length)
      this.#shelve(here, { draft, files, requests: outbox.requests });
    this.#resume(id);
  }

  /** The server may open another conversation than was asked for. Then both drafts are shown. */
  reclaim(): void {
    const chat = this.#chat;
    const { conversation = "", draft, files, outbox, refusal } = chat;
    const left = this.#shelve(conversation);
    if (!left) return;
    this.#shelve(conversation, {
      draft: `${left.draft}\n${draft}`.trim(),
      files: [...left.files, ...files],
      requests: [...left.requests, ...outbox.requests],
    });
    this.#resume(conversation);
    chat.refusal = refusal;
  }

  async delete(id: string): Promise<void> {
    const chat = this.#chat;
    const open = id === chat.conversation;
    await chat.call("conversations/delete", { conversation: id }).catch((refusal: Refusal) => {
      if (refusal.code !== "conversation_gone") throw refusal;
    });
    this.#asked++;
    this.listed = this.listed?.filter((other) => other.id !== id);
    this.#shelve(id);
    delete this.#seen[id];
    keep("sessionStorage", `${chat.host.scope}${id}:place`, null);
    keep("localStorage", this.#name("seen"), this.#seen);
    keep("localStorage", `${chat.host.scope}${id}:read`, null);
    if (open) this.#resume(this.listed?.[0]?.id ?? "new");
  }

  #resume(id: string): void {
    const chat = this.#chat;
    const { draft = "", files = [], requests = [] } = this.#shelve(id) ?? {};
    chat.enter(id);
    chat.outbox.empty();
    for (const request of requests) chat.outbox.add(request);
    chat.setDraft(draft);
    chat.setFiles(files);
  }

  /** Puts `work` in the place of what was kept for a conversation, and returns that. */
  #shelve(id: string, work?: Unfinished): Unfinished | undefined {
    const name = this.#name("unfinished");
    const shelf = recall<Record<string, Unfinished | undefined>>("sessionStorage", name) ?? {};
    if (work || shelf[id]) keep("sessionStorage", name, { ...shelf, [id]: work });
    return shelf[id];
  }

  /** Other tabs write there too. */
  #recallSeen(): void {
    Object.assign(this.#seen, recall("localStorage", this.#name("seen")));
  }

  #name(what: string): string {
    return `${this.#chat.host.scope}:${what}`;
  }
}
