/** The words of forms, which only their chunk carries. */

import english from "../../../chatweb/locales/forms/en.json" with { type: "json" };
import type { Host } from "../host.ts";

export type FormWord = keyof typeof english;

export function say(host: Host, word: FormWord): string {
  return String(host.strings?.[word] ?? english[word]);
}
