const MAX_LENGTH = 300;
/** Shorter values occur in any sentence by chance. */
const MIN_REDACTED_LENGTH = 3;

const ESCAPED: Record<string, string> = { n: '\n', r: '\r', t: '\t' };

/** Makes a PDP's words fit for the log: it may quote the claim values and credentials that it was sent. */
export function redactor(sensitive: unknown): (text: string) => string {
  let values: string[] | undefined;
  return (text) => {
    values ??= [...new Set(leavesOf(sensitive))]
      .filter((value) => value.length >= MIN_REDACTED_LENGTH)
      .sort((a, b) => b.length - a.length);
    const hide = (rest: string, value: string) => (rest.includes(value) ? rest.replaceAll(value, '…') : rest);
    const once = values.reduce(hide, text);
    return (once.includes('\\') ? values.reduce(hide, unescaped(once)) : once).slice(0, MAX_LENGTH);
  };
}

/** JSON writers differ in what they escape. */
function unescaped(text: string): string {
  return text.replace(/\\u([\da-fA-F]{4})|\\(["\\/nrt])/g, (_, hex: string | undefined, character: string) =>
    hex ? String.fromCharCode(Number.parseInt(hex, 16)) : (ESCAPED[character] ?? character),
  );
}

function* leavesOf(value: unknown): Iterable<string> {
  if (typeof value === 'string' || typeof value === 'number') yield String(value);
  else if (typeof value === 'object' && value !== null) for (const item of Object.values(value)) yield* leavesOf(item);
}
