/** Browser storage that may be denied or full; callers keep what they need in memory too. */

type Area = "localStorage" | "sessionStorage";

export function recall<T>(area: Area, name: string): T | null {
  try {
    return JSON.parse(window[area].getItem(`chatweb:${name}`) ?? "null");
  } catch {
    return null;
  }
}

export function keep(area: Area, name: string, value: unknown): void {
  try {
    if (value) window[area].setItem(`chatweb:${name}`, JSON.stringify(value));
    else window[area].removeItem(`chatweb:${name}`);
  } catch {}
}
