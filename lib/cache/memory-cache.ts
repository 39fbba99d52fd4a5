import { hash } from 'node:crypto';

const MAX_ENTRIES = 10_000;
const ENTRY_OVERHEAD_BYTES = 400;

interface Entry<Value> {
  readonly value: Value;
  readonly from: number;
  readonly until: number;
  readonly bytes: number;
}

/** A fixed-size key that does not give away what it stands for. */
export function digest(text: string): string {
  return hash('sha256', text, 'base64url');
}

/**
 * Bounded in entries and in bytes. It has two halves: when the recent one is full, the older is dropped whole,
 * and what is read from the older moves to the recent. A full LRU library would add milliseconds to a cold start.
 */
export class MemoryCache<Value> {
  readonly #halfBytes: number;
  #recent = new Map<string, Entry<Value>>();
  #older = new Map<string, Entry<Value>>();
  #recentBytes = 0;

  constructor(maxMegabytes: number) {
    this.#halfBytes = (maxMegabytes * 1024 * 1024) / 2;
  }

  get(key: string, now: number): Value | undefined {
    const recent = this.#recent.get(key);
    const entry = recent ?? this.#older.get(key);
    if (!entry || now < entry.from || now >= entry.until) return undefined;
    if (!recent) this.#add(key, entry);
    return entry.value;
  }

  /** `from` is when the value was true and `until` when it stops being trusted; `length` is its size as text. */
  set(key: string, value: Value, from: number, until: number, length: number): void {
    const bytes = ENTRY_OVERHEAD_BYTES + 2 * (key.length + length);
    if (until > from && bytes <= this.#halfBytes) this.#add(key, { value, from, until, bytes });
    else this.delete(key);
  }

  delete(key: string): void {
    this.#recentBytes -= this.#recent.get(key)?.bytes ?? 0;
    this.#recent.delete(key);
    this.#older.delete(key);
  }

  #add(key: string, entry: Entry<Value>): void {
    this.delete(key);
    if (this.#recent.size >= MAX_ENTRIES / 2 || this.#recentBytes + entry.bytes > this.#halfBytes) {
      this.#older = this.#recent;
      this.#recent = new Map();
      this.#recentBytes = 0;
    }
    this.#recent.set(key, entry);
    this.#recentBytes += entry.bytes;
  }
}
