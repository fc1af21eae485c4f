/** Browser storage. What it denies or has no room for is kept for the life of the page. */

import { toJson } from "./json.ts";

type Area = "localStorage" | "sessionStorage";

const unstored: Record<string, unknown> = {};

export function recall<T>(area: Area, name: string): T | null {
  try {
    return (unstored[name] as T) || JSON.parse(window[area].getItem(`chatweb:${name}`) as string);
  } catch {
    return null;
  }
}

export function keep(area: Area, name: string, value: unknown): void {
  unstored[name] = value;
  try {
    if (value) window[area].setItem(`chatweb:${name}`, toJson(value));
    else window[area].removeItem(`chatweb:${name}`);
    unstored[name] = null;
  } catch {}
}
