/** What the loader's element and the chat, which loads later, know of each other. */

import type { ChatwebEvents, ChatwebTool } from "./api.ts";
import type { Appearance } from "./protocol.ts";

export interface Identity {
  client: string;
  key: string;
}

export interface Host {
  element: HTMLElement;
  /** Inside the shadow root; the panel is drawn into it. */
  root: HTMLElement;
  /** The server's address, ending in a slash. */
  base: string;
  identity: Identity;
  /** Names this chat in storage. */
  scope: string;
  appearance: Appearance | undefined;
  /** The words that differ from English. */
  strings: Record<string, string>;
  /** Set in the admin, where the chat is only looked at. */
  preview: Appearance | undefined;
  /** The functions that the page has given, by name. */
  tools: Record<string, ChatwebTool | null>;
  isOpen: boolean;
  floating: boolean;
  /** Counts the element's moves in the page. Each resets the scrolling and the focus. */
  moves: number;
  close(): void;
  setUnread(count: number): void;
  emit<Name extends keyof ChatwebEvents>(name: Name, detail: ChatwebEvents[Name]): void;
}

export interface App {
  /** Redraws after the host has changed; `focus` says that the visitor asked for the chat. */
  update(focus?: boolean): void;
  send(text: string): void;
  reset(): void;
  unmount(): void;
}
