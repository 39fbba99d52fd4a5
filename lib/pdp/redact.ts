const MAX_LENGTH = 300;
/** Shorter values occur in any sentence by chance. */
const MIN_REDACTED_LENGTH = 3;

/** A PDP's words, fit for the log: it may quote the claim values and credentials that it was sent. */
export function redact(text: string, sensitive: unknown): string {
  const values = [...leavesOf(sensitive)].filter((value) => value.length >= MIN_REDACTED_LENGTH);
  let redacted = text;
  for (const value of values.sort((a, b) => b.length - a.length)) {
    redacted = redacted.replaceAll(value, '…').replaceAll(JSON.stringify(value).slice(1, -1), '…');
  }
  return redacted.slice(0, MAX_LENGTH);
}

function* leavesOf(value: unknown): Iterable<string> {
  if (typeof value === 'string' || typeof value === 'number') yield String(value);
  else if (typeof value === 'object' && value !== null) for (const item of Object.values(value)) yield* leavesOf(item);
}
