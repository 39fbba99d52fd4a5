/** Empty, a dot segment (also with `;parameters` or padding), or holding a separator or control character. */
const UNSAFE_SEGMENT = /^(\.\.?)?\s*(;|$)|[^ -~\xa0-\uffff]|[/\\]/;
const PLAIN_PATH = /^(\/[\w~:@|+=,-][\w~:@|+=,.-]*)+$/;
const ESCAPES = /(%[\da-f]{2})+/gi;
const ASCII_ESCAPES = /%[0-7][\da-f]/gi;
const UNAVOIDABLE_ESCAPES = /(%[89a-f][\da-f])+|%20/gi;
const MAX_DECODINGS = 3;

/** A segment percent-decoded once, or undefined when servers disagree on where it leads. */
export function decodeSegment(segment: string, escapes = ESCAPES): string | undefined {
  try {
    // A stray % is text. Bytes that are not UTF-8, such as an overlong slash, throw.
    const decoded = segment.replace(escapes, decodeURIComponent);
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
  for (let decoded = raw.map((segment) => decodeSegment(segment)); ; ) {
    if (decodings.length === MAX_DECODINGS || !decoded.every((segment) => segment !== undefined)) return undefined;
    decodings.push(decoded);
    if (!decoded.some((segment) => segment.search(ASCII_ESCAPES) >= 0)) break;
    // What is left may be text, such as "100%de". Only ASCII could still change the route.
    decoded = decoded.map((segment) => decodeSegment(segment, ASCII_ESCAPES));
  }
  const undecoded = raw.map((segment) => segment.replace(UNAVOIDABLE_ESCAPES, decodeURIComponent));
  const readings = [...decodings, undecoded].flatMap((segments) => [
    segments,
    withoutParameters(segments),
    upToQuery(segments),
  ]);
  if (readings.some((segments) => segments.includes('.') || segments.includes('..'))) return undefined;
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
