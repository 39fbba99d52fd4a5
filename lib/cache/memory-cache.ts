import { hash } from 'node:crypto';
import { LRUCache } from 'lru-cache';

const MAX_ENTRIES = 10_000;
const ENTRY_OVERHEAD_BYTES = 400;

interface Entry<Value> {
  readonly value: Value;
  readonly from: number;
  readonly until: number;
}

/** A fixed-size key that does not give away what it stands for. */
export function digest(text: string): string {
  return hash('sha256', text, 'base64url');
}

/** Least-recently-used, bounded in entries and in bytes. */
export class MemoryCache<Value> {
  readonly #maxBytes: number;
  // Made on first write: most configurations leave some caches unused, and a cold start should not pay for those.
  #entries: LRUCache<string, Entry<Value>> | undefined;

  constructor(maxMegabytes: number) {
    this.#maxBytes = maxMegabytes * 1024 * 1024;
  }

  get(key: string, now: number): Value | undefined {
    const entry = this.#entries?.get(key);
    return entry && now >= entry.from && now < entry.until ? entry.value : undefined;
  }

  /** `from` is when the value was true and `until` when it stops being trusted; `length` is its size as text. */
  set(key: string, value: Value, from: number, until: number, length: number): void {
    if (until <= from) return;
    this.#entries ??= new LRUCache({ max: MAX_ENTRIES, maxSize: this.#maxBytes });
    this.#entries.set(key, { value, from, until }, { size: ENTRY_OVERHEAD_BYTES + 2 * (key.length + length) });
  }

  delete(key: string): void {
    this.#entries?.delete(key);
  }
}
