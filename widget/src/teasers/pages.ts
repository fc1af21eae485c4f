/** Which pages a teaser is for. */

type Place = Pick<URL, "origin" | "pathname" | "search" | "hash">;

/** `*` stands for anything. A query or a fragment counts only if the pattern has one. */
export function matchesPage(pattern: string, { origin, pathname, search, hash }: Place): boolean {
  const parts = [
    pattern.startsWith("/") ? "" : origin,
    pathname,
    pattern.includes("?") ? search : "",
    pattern.includes("#") ? hash : "",
  ];
  const address = plain(parts.join("")).replace(/\/$/, "");
  const pieces = plain(pattern).replace(/\/$/, "").split("*");
  return fits(pieces, address) || fits(pieces, `${address}/`);
}

function fits([first = "", ...rest]: string[], address: string): boolean {
  const last = rest.pop();
  if (last === undefined) return address === first;
  let at = first.length;
  for (const piece of rest) {
    at = address.indexOf(piece, at);
    if (at < 0) return false;
    at += piece.length;
  }
  return address.startsWith(first) && address.slice(at).endsWith(last);
}

function plain(address: string): string {
  try {
    return decodeURI(address).toLowerCase();
  } catch {
    return address.toLowerCase();
  }
}
