/** The widget's words, and the wording of what went wrong. */

import english from "../../../chatweb/locales/en.json" with { type: "json" };
import type { Refusal } from "../server.ts";
import { inTime } from "./time.ts";

export type Word = keyof typeof english;
export type Translate = (word: Word, values?: Record<string, string | number>) => string;

export function translator(strings: Record<string, string>): Translate {
  return (word, values = {}) =>
    String(strings[word] ?? english[word]).replace(
      /{(\w+)}/g,
      (all, name) => `${values[name] ?? all}`,
    );
}

/** Refusal and failure codes are the names of their words, in snake case. */
export function explain(refusal: Refusal, t: Translate, language: string): string {
  const word = refusal.code?.replace?.(/_(.)/g, (_, letter) => letter.toUpperCase());
  return t(word in english ? (word as Word) : "problem", {
    limit: refusal.limit ?? 0,
    when: inTime(refusal.retryAfter ?? 0, language),
  });
}
