/** The widget's copy of the conversation. It folds frames exactly as the server does. */

import type { Message, ServerFrame, State } from "../protocol.ts";

export class Transcript {
  cursor: string | undefined;
  messages: Message[] = [];
  state: State = {};
  /** The server has messages from before these. */
  more = false;
  byId = new Map<string, Message>();

  /** Whether the visitor has said anything. */
  get started(): boolean {
    return this.more || this.messages.some(({ role }) => role === "user");
  }

  /** Whether the owner's staff have the chat, or have been asked to take it. */
  get withStaff(): boolean {
    const status = this.state.desk?.status;
    return status === "waiting" || status === "human";
  }

  /** Returns the message that the frame changed, if any. */
  apply(frame: ServerFrame): Message | undefined {
    // Also for types that this version does not know: they take a place in the order.
    if ("cursor" in frame && frame.type !== "heartbeat") this.cursor = frame.cursor;
    switch (frame.type) {
      case "snapshot": {
        // Pages that the visitor may be reading stay, if they lead up to this one.
        const kept = frame.more
          ? this.messages.findIndex((m) => m.id === frame.messages[0]?.id)
          : 0;
        this.state = frame.state;
        if (kept < 1) this.more = !!frame.more;
        this.#hold([...this.messages.slice(0, Math.max(kept, 0)), ...frame.messages]);
        return;
      }
      case "earlier":
        if (frame.before && frame.before !== this.messages[0]?.id) return;
        this.more = !!frame.more;
        this.#hold([...frame.messages, ...this.messages]);
        return;
      case "state":
        this.state = frame.state;
        return;
      case "turn.start":
        this.state = { ...this.state, turn: frame.turn, failure: null };
        return;
      case "turn.end":
        this.state = { ...this.state, turn: "", failure: frame.failure };
        return;
      case "message.add":
      case "message.start":
        if (this.byId.has(frame.message.id)) return;
        this.messages.push(frame.message);
        this.byId.set(frame.message.id, frame.message);
        return frame.message;
    }
    const message = "messageId" in frame ? this.byId.get(frame.messageId) : undefined;
    if (message) edit(message, frame);
    return message;
  }

  #hold(messages: Message[]): void {
    this.messages = messages;
    this.byId = new Map(messages.map((message) => [message.id, message]));
  }
}

function edit(message: Message, frame: ServerFrame): void {
  switch (frame.type) {
    case "message.delta":
    case "message.reasoning":
    case "message.rewrite": {
      const block = message.blocks[frame.index];
      if (block?.type === "text" || block?.type === "reasoning") {
        block.text = ("keep" in frame ? block.text.slice(0, frame.keep) : block.text) + frame.text;
      }
      break;
    }
    case "message.block":
      message.blocks[frame.index] = frame.block;
      break;
    case "message.end":
      message.status = frame.status;
      break;
    case "message.thumb":
      message.thumb = frame.thumb;
  }
}
