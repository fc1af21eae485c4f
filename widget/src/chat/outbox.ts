/** Requests that the server has not confirmed yet. They survive a reload and are sent again. */

import type { Attachment, ClientFrame } from "../protocol.ts";
import { keep, recall } from "../storage.ts";

export type Request = Exclude<ClientFrame, { type: "hello" | "ping" | "typing" | "earlier" }> & {
  id: string;
  /** For showing a message before the server does, which ignores this. */
  files?: Attachment[];
};

export class Outbox {
  requests: Request[];
  #name: string;

  constructor(scope: string) {
    this.#name = `${scope}:outbox`;
    this.requests = recall<Request[]>("sessionStorage", this.#name) ?? [];
  }

  get messages(): (Request & { type: "send" })[] {
    return this.requests.filter((request) => request.type === "send");
  }

  add(request: Request): void {
    this.#set([...this.requests, request]);
  }

  take(id: string | null | undefined): Request | undefined {
    const request = this.requests.find((other) => other.id === id);
    if (request) this.#set(this.requests.filter((other) => other !== request));
    return request;
  }

  empty(): void {
    this.#set([]);
  }

  #set(requests: Request[]): void {
    this.requests = requests;
    keep("sessionStorage", this.#name, requests.length && requests);
  }
}

/** Not randomUUID, which pages on plain http lack. */
export function newId(): string {
  return [...crypto.getRandomValues(new Uint32Array(4))].map((part) => part.toString(36)).join("");
}
