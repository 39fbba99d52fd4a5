import { isDeepStrictEqual } from 'node:util';
import { Call } from '../call.ts';
import type { Clock } from '../clock.ts';
import { isObject, type JsonObject, tryParseObject } from '../json.ts';
import { type IdentityKey, keyProblem } from './namespace.ts';
import { blankRecord, type IdentityRecord } from './record.ts';
import type { IdentityStore } from './store.ts';
import { checkRecord, conflictOf, mergeImported, propertiesProblem } from './transfer.ts';

export interface IdentityPage {
  readonly records: readonly IdentityRecord[];
  /** Present while there may be more: pass it to the next `list`. */
  readonly cursor?: string;
}

type Edit = (record: IdentityRecord, now: number) => Partial<IdentityRecord>;

/**
 * What operators do to identities. Every instance sees a change within `identities.cacheTtl`. Bad arguments throw
 * TypeError, and a failing table throws Unavailable.
 */
export class IdentityAdmin {
  readonly #store: IdentityStore;
  readonly #now: Clock;
  readonly #changed: (key: IdentityKey) => void;

  constructor(store: IdentityStore, now: Clock, changed: (key: IdentityKey) => void) {
    this.#store = store;
    this.#now = now;
    this.#changed = changed;
  }

  async get(type: string, id: string): Promise<IdentityRecord | undefined> {
    return (await this.#store.read(checkedKey(type, id), operatorCall())).record;
  }

  /** Adds or replaces attributes, which win over claims of the same name. */
  async set(type: string, id: string, attributes: JsonObject): Promise<IdentityRecord> {
    if (!isObject(attributes)) throw new TypeError('attributes must be an object');
    return this.#write(type, id, (record) => {
      const merged = { ...record.attributes, ...attributes };
      const problem = propertiesProblem('attributes', merged);
      if (problem) throw new TypeError(problem);
      return { attributes: merged, deleted: false };
    });
  }

  /** Undefined when there is no such identity. */
  unset(type: string, id: string, names: readonly string[]): Promise<IdentityRecord | undefined> {
    const others = ({ attributes }: IdentityRecord) =>
      Object.entries(attributes).filter(([name]) => !names.includes(name));
    return this.#edit(type, id, false, (record) => ({ attributes: Object.fromEntries(others(record)) }));
  }

  /** Refuses all the identity's tokens, and issuance. It works before a first visit too. */
  disable(type: string, id: string): Promise<IdentityRecord> {
    return this.#write(type, id, () => ({ disabled: true }));
  }

  enable(type: string, id: string): Promise<IdentityRecord | undefined> {
    return this.#edit(type, id, false, () => ({ disabled: false }));
  }

  /** Refuses every token issued until now, and every token with no `iat` until `unrevoke`. */
  revoke(type: string, id: string): Promise<IdentityRecord> {
    return this.#write(type, id, (record, now) => ({ revokedAt: Math.max(now, record.revokedAt ?? 0) }));
  }

  unrevoke(type: string, id: string): Promise<IdentityRecord | undefined> {
    return this.#edit(type, id, false, () => ({ revokedAt: undefined }));
  }

  /** Erases claims and attributes. The key stays, with any disable or revocation, so old tokens cannot undo this. */
  delete(type: string, id: string): Promise<IdentityRecord> {
    const erased = { claims: {}, attributes: {}, claimsIssuedAt: undefined, claimsCheckedAt: undefined, deleted: true };
    return this.#write(type, id, (record, now) => ({ ...erased, deletedAt: Math.max(now, record.deletedAt ?? 0) }));
  }

  async list({ limit = 100, cursor }: { limit?: number; cursor?: string } = {}): Promise<IdentityPage> {
    if (!Number.isInteger(limit) || limit < 1 || limit > 1000) throw new TypeError('limit must be from 1 to 1000');
    const { records, next } = await this.#store.page(
      limit,
      cursor === undefined ? undefined : readCursor(cursor),
      operatorCall(),
    );
    return { records, cursor: next && Buffer.from(JSON.stringify({ pk: next[0], sk: next[1] })).toString('base64url') };
  }

  /** Every record, deleted ones included, a page in memory at a time. */
  async *export(): AsyncGenerator<IdentityRecord> {
    let cursor: string | undefined;
    do {
      const page = await this.list({ limit: 500, cursor });
      yield* page.records;
      cursor = page.cursor;
    } while (cursor);
  }

  /**
   * Stores one exported record. It never lifts a disable or a revocation, or undoes a later deletion; and it
   * replaces attributes that may have been changed since only with `overwrite`. `conflict` says what stopped it.
   */
  async import(exported: unknown, { overwrite = false } = {}): Promise<{ conflict?: string }> {
    const record = checkRecord(exported);
    let conflict: string | undefined;
    const change = (stored: IdentityRecord | undefined) => {
      conflict = conflictOf(stored, record, overwrite);
      return unlessEqual(mergeImported(stored, record, conflict, this.#now()), stored);
    };
    await this.#store.update(record, change, operatorCall());
    this.#changed(record);
    return { conflict };
  }

  async #write(type: string, id: string, edit: Edit): Promise<IdentityRecord> {
    const record = await this.#edit(type, id, true, edit);
    if (!record) throw new Error('a write left no record');
    return record;
  }

  async #edit(type: string, id: string, create: boolean, edit: Edit): Promise<IdentityRecord | undefined> {
    const key = checkedKey(type, id);
    const change = (stored: IdentityRecord | undefined) => {
      if (!stored && !create) return undefined;
      const now = this.#now();
      const before = stored ?? blankRecord(key, now);
      const after = unlessEqual({ ...before, ...edit(before, now) }, stored);
      return after && { ...after, updatedAt: now };
    };
    const { record } = await this.#store.update(key, change, operatorCall());
    this.#changed(key);
    return record;
  }
}

function operatorCall(): Call {
  return new Call({ timeoutMs: 60_000 });
}

function checkedKey(type: string, id: string): IdentityKey {
  const problem = keyProblem({ type, id });
  if (problem) throw new TypeError(problem);
  return { type, id };
}

function unlessEqual(record: IdentityRecord, stored: IdentityRecord | undefined): IdentityRecord | undefined {
  return isDeepStrictEqual(JSON.parse(JSON.stringify(record)), stored) ? undefined : record;
}

function readCursor(cursor: string): [string, string] {
  const { pk, sk } = tryParseObject(Buffer.from(cursor, 'base64url')) ?? {};
  if (typeof pk === 'string' && typeof sk === 'string') return [pk, sk];
  throw new TypeError('the cursor is not one that list gave');
}
