/** The widget checks every address again, whatever the server has done. */

export function safeLink(url: string | null | undefined): string | undefined {
  return /^(mailto|tel|sms):/i.test(url ?? "") ? (url as string) : safeMedia(url);
}

export function safeMedia(url: string | null | undefined): string | undefined {
  try {
    return /^https?:\/\//i.test(url ?? "") ? new URL(url as string).href : undefined;
  } catch {
    return undefined;
  }
}

export function linkAttributes(href: string | undefined, sameTab?: boolean) {
  const target = sameTab ? "_top" : href?.startsWith("http") ? "_blank" : undefined;
  return { href, target, rel: "noopener noreferrer" };
}

export function isAllowedHost(url: string, hosts: string[]): boolean {
  const { hostname } = new URL(url);
  return hosts.some((host) =>
    host.startsWith("*.") ? hostname.endsWith(host.slice(1)) : hostname === host,
  );
}
