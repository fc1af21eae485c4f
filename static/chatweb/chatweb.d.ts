/** The widget's public API. Published as /static/chatweb/chatweb.d.ts. */

export interface ChatwebMessage {
  id: string;
  role: "user" | "bot" | "agent" | "system";
  /** Its text blocks, joined, in the format that each came in. */
  text: string;
  /** As described in protocol.schema.json. */
  blocks: { type: string }[];
}

/** Each is also a DOM event, `chatweb:<name>`, that bubbles from the element. */
export interface ChatwebEvents {
  /** The client's settings have loaded. */
  ready: null;
  open: null;
  close: null;
  /** A message is complete. Restored history and notices such as who joined do not count. */
  message: ChatwebMessage;
  /** A turn has ended. */
  turn: { status: "ok" | "stopped" | "interrupted" | "error" };
  unread: { count: number };
  /** Who has the chat has changed, or a page has loaded on which it is not the bot. */
  handoff: { status: "bot" | "waiting" | "human" | "closed" };
  /** The visitor or the page has cleared the conversation. */
  clear: null;
  /** The code "unauthorized" calls for `setAccessKey` with a new key. */
  error: { code: string; message: string };
  /** An event that the bot addresses to the page. */
  page: { name: string; detail: unknown };
}

/** Returns a JSON value, or a promise of one. The message of what it throws goes to the bot. */
// biome-ignore lint/suspicious/noExplicitAny: so that a handler can name its own arguments
export type ChatwebTool = (args: any) => unknown;

export interface ChatwebApi {
  open(): void;
  close(): void;
  toggle(): void;
  /** Opens the chat and sends `text` as the visitor. */
  send(text: string): void;
  /** Answers the bot's calls of a function in the gateway's `tools`. Null takes it away. */
  tool(name: string, handler: ChatwebTool | null): void;
  /** Switches to that session; null leaves it, as after a logout. */
  setAccessKey(key: string | null): void;
  /** Starts afresh: forgets an anonymous session, or clears the conversation of an access key. */
  reset(): void;
  destroy(): void;
  /** Returns a function that stops listening. */
  on<Name extends keyof ChatwebEvents>(
    name: Name,
    listener: (detail: ChatwebEvents[Name]) => void,
  ): () => void;
}

/** A call as data, such as `["send", "Hello"]`. */
export type ChatwebCall = {
  [Name in keyof ChatwebApi]: [Name, ...Parameters<ChatwebApi[Name]>];
}[keyof ChatwebApi];

export interface ChatwebGlobal extends ChatwebApi {
  /** Works before the script has loaded too, on `window.chatweb ||= []`. */
  push(...calls: ChatwebCall[]): void;
}

export interface ChatwebElement extends HTMLElement, ChatwebApi {}

type DomEvents = {
  [Name in keyof ChatwebEvents as `chatweb:${Name}`]: CustomEvent<ChatwebEvents[Name]>;
};

declare global {
  interface Window {
    chatweb: ChatwebGlobal;
  }
  interface HTMLElementTagNameMap {
    "chatweb-chat": ChatwebElement;
  }
  interface GlobalEventHandlersEventMap extends DomEvents {}
}
