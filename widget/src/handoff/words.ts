/** The words of handoff, which only the chunks that need them carry. */

import english from "../../../chatweb/locales/handoff/en.json" with { type: "json" };
import type { Host } from "../host.ts";

export type Say = (word: keyof typeof english, values?: Record<string, string>) => string;

export function wording(host: Host): Say {
  return (word, values = {}) =>
    String(host.strings[word] ?? english[word]).replace(
      /{(\w+)}/g,
      (all, name) => values[name] ?? all,
    );
}

/** The chat's language, in the visitor's own variety if they have one: 17:00 or 5:00 PM. */
export function locale(host: Host): string {
  const language = host.appearance?.language ?? "en";
  const own = navigator.languages.find((tag) => tag.split("-")[0] === language.split("-")[0]);
  try {
    return Intl.getCanonicalLocales(own)[0] ?? language;
  } catch {
    return language;
  }
}
