/** What has been typed into each form, by its id. It outlasts the page, but not the tab. */

import type { Host } from "../host.ts";
import { keep, recall } from "../storage.ts";

/** By the field's name. */
export type Draft = [string, string][];

function drafts(host: Host): Record<string, Draft | undefined> {
  return recall("sessionStorage", `${host.scope}:forms`) ?? {};
}

export function draftOf(host: Host, form = ""): Draft {
  return drafts(host)[form] ?? [];
}

export function keepDraft(host: Host, form = "", draft?: Draft): void {
  if (!draft && !drafts(host)[form]) return;
  const all = { ...drafts(host), [form]: draft };
  keep("sessionStorage", `${host.scope}:forms`, Object.values(all).some(Boolean) && all);
}
