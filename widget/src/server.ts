/** Calls to chatweb's server: no cookies, no referrer, and no preflight. */

import { toJson } from "./json.ts";

export interface Refusal {
  code: string;
  message: string;
  limit?: number;
  retryAfter?: number;
  /** The field of a form that it is about. */
  field?: string;
  /** The file that it is about. */
  subject?: string;
  /** A paste that was too long to go into the draft. */
  pasted?: string;
}

export function post(url: string, body: object, signal?: AbortSignal): Promise<Response> {
  return fetch(url, {
    method: "POST",
    body: toJson(body),
    credentials: "omit",
    referrerPolicy: "strict-origin",
    signal: signal ?? AbortSignal.timeout(30_000),
  });
}

/** Rejects with the server's refusal, or with an error that has no string `code`. */
export async function call<T>(url: string, body: object): Promise<T> {
  const response = await post(url, body);
  const answer = await response.json();
  if (!response.ok || !answer) throw answer ?? new Error("No answer");
  return answer;
}

/** Refusals that trying again will not change. */
export function isFinal(error: unknown): error is Refusal {
  return /^(unauthorized|origin|no_client|not_anonymous)$/.test((error as Refusal)?.code);
}

const failures: Record<string, number> = {};

export function loadChunk<T>(base: string, file: string | undefined): Promise<T> {
  const url = `${base}widget/${file}`;
  // Browsers remember a failed import, so another try needs another address.
  return import(failures[url] ? `${url}?${failures[url]}` : url).catch((error) => {
    failures[url] = (failures[url] ?? 0) + 1;
    throw error;
  });
}
