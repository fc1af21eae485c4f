/** The widget's copy of the conversation. It folds frames exactly as the server does. */

import type { Message, ServerFrame, State } from "../protocol.ts";

export class Transcript {
  cursor: string | undefined;
  messages: Message[] = [];
  state: State = {};
  byId = new Map<string, Message>();

  /** Returns the message that the frame changed, if any. */
  apply(frame: ServerFrame): Message | undefined {
    // Also for types that this version does not know: they take a place in the order.
    if ("cursor" in frame && frame.type !== "heartbeat") this.cursor = frame.cursor;
    switch (frame.type) {
      case "snapshot":
        this.state = frame.state;
        this.#hold(frame.messages);
        return;
      case "earlier":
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
