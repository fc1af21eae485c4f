/** Calls to the inbox's views. */

import { toJson } from "../json.ts";

const TIMEOUT_MS = 15_000;
const UPLOAD_TIMEOUT_MS = 300_000;

/** The server's last word. After any other error, trying again may help. */
export class Refusal extends Error {
  readonly code: string;

  constructor(code: string, message: string) {
    super(message);
    this.code = code;
  }

  get endsAccess(): boolean {
    return this.code === "logged_out" || this.code === "no_access";
  }
}

export class Server {
  csrf = "";
  readonly #cases: string;
  readonly #onLockedOut: (refusal: Refusal) => void;

  constructor(inbox: string, onLockedOut: (refusal: Refusal) => void) {
    this.#cases = `${inbox}cases/`;
    this.#onLockedOut = onLockedOut;
  }

  get<T>(path: string, query = new URLSearchParams()): Promise<T> {
    return this.#call(`${path}?${query}`, {}, TIMEOUT_MS);
  }

  post<T>(path: string, content: object): Promise<T> {
    const upload = content instanceof FormData;
    const body = upload ? content : toJson(content);
    const options = { method: "POST", body, headers: { "X-CSRFToken": this.csrf } };
    return this.#call(path, options, upload ? UPLOAD_TIMEOUT_MS : TIMEOUT_MS);
  }

  fileUrl(caseId: string, fileId: string): string {
    return `${this.#cases}${caseId}/files/${fileId}/`;
  }

  async #call<T>(path: string, options: RequestInit, timeout: number): Promise<T> {
    const signal = AbortSignal.timeout(timeout);
    const response = await fetch(this.#cases + path, { ...options, signal });
    if (response.status === 413) throw new Refusal("too_large", "The server finds this too large.");
    const answer = await response.json();
    if (response.ok) return answer;
    if (response.status >= 500 || !answer.code) throw new Error(`Status ${response.status}`);
    const refusal = new Refusal(answer.code, answer.message);
    if (refusal.endsAccess) this.#onLockedOut(refusal);
    throw refusal;
  }
}

/** `randomUUID` is missing on plain HTTP. */
export function newId(): string {
  return Array.from(crypto.getRandomValues(new Uint32Array(4)), (n) => n.toString(36)).join("-");
}
