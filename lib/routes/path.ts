/** Empty, a dot segment (also with `;parameters` or padding), or holding a separator or control character. */
const UNSAFE_SEGMENT = /^(\.\.?)?\s*(;|$)|[/\\\p{Cc}]/u;
const PLAIN_PATH = /^(\/[\w~:@|+=,-][\w~:@|+=,.-]*)+$/;
const MAX_DECODINGS = 3;

/** A segment percent-decoded once, or undefined when servers disagree on where it leads. */
export function decodeSegment(segment: string): string | undefined {
  try {
    // A stray % is text. Bytes that are not UTF-8, such as an overlong slash, throw.
    const decoded = segment.replace(/(%[\da-f]{2})+/gi, decodeURIComponent);
    return UNSAFE_SEGMENT.test(decoded) ? undefined : decoded;
  } catch {
    return undefined;
  }
}

/**
 * The ways that a gateway or a backend may read a path, as lists of segments; the usual reading comes first.
 * Undefined when one of them could climb or reshape the path, as then no route can be said to cover it.
 */
export function readingsOf(path: string): string[][] | undefined {
  if (PLAIN_PATH.test(path)) return [path.slice(1).split('/')];
  if (path === '/') return [[]];
  if (!path.startsWith('/')) return undefined;

  const slashed = path.endsWith('/');
  const raw = path.slice(1, slashed ? -1 : undefined).split('/');
  const decodings: string[][] = [];
  for (let segments = raw; decodings.length === 0 || segments.some((segment) => /%[\da-f]{2}/i.test(segment)); ) {
    const decoded = segments.map(decodeSegment);
    if (decodings.length === MAX_DECODINGS || !decoded.every((segment) => segment !== undefined)) return undefined;
    decodings.push(decoded);
    segments = decoded;
  }
  const readings = [...decodings, raw].flatMap((segments) => [
    segments,
    withoutParameters(segments),
    upToQuery(segments),
  ]);
  return slashed ? [...readings, ...readings.map((segments) => [...segments, ''])] : readings;
}

/** Servlet containers drop `;name=value`, and some routers trim. */
function withoutParameters(segments: readonly string[]): string[] {
  return segments.map((segment) => segment.replace(/;.*/s, '').trim());
}

/** A proxy that decodes a path and sends it on makes a query or fragment out of the rest. */
function upToQuery(segments: readonly string[]): string[] {
  return segments
    .join('/')
    .replace(/[?#].*/s, '')
    .split('/')
    .filter(Boolean);
}
