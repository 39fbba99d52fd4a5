const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;

function isLoopback(url: string): boolean {
  return LOOPBACK.test(new URL(url).hostname);
}

/** https, or http on loopback, with no credentials in it. */
export function isSafeUrl(text: string): boolean {
  if (!/^https?:\/\/\S+$/i.test(text) || !URL.canParse(text)) return false;
  const url = new URL(text);
  return !url.username && !url.password && (url.protocol === 'https:' || isLoopback(text));
}

/** For a URL named by a fetched document: a remote server may not send us to a port on this machine. */
export function isSafeLink(link: unknown, documentUrl: string): link is string {
  return typeof link === 'string' && isSafeUrl(link) && (!isLoopback(link) || isLoopback(documentUrl));
}

export function withoutTrailingSlash(url: string): string {
  return url.endsWith('/') ? url.slice(0, -1) : url;
}

/** RFC 8615 as OAuth and AuthZEN use it: the well-known part goes between host and path. */
export function wellKnownUrl(base: string, name: string): string {
  const { origin, pathname } = new URL(base);
  return `${origin}/.well-known/${name}${withoutTrailingSlash(pathname)}`;
}
