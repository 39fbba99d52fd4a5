import type { JsonObject } from '../json.ts';
import type { IdentityKey } from './namespace.ts';

/** All that is stored of an identity. Times are milliseconds since the epoch. */
export interface IdentityRecord extends IdentityKey {
  /** Mapped from tokens. */
  readonly claims: JsonObject;
  /** Set by operators. No token changes them. */
  readonly attributes: JsonObject;
  readonly disabled: boolean;
  /** The claims and attributes were erased, and nothing has recreated the record since. */
  readonly deleted: boolean;
  /** Tokens issued until then are refused. */
  readonly revokedAt?: number;
  /** Tokens issued until then store no claims. */
  readonly deletedAt?: number;
  /** When the token that the claims came from was issued, and when it was checked. */
  readonly claimsIssuedAt?: number;
  readonly claimsCheckedAt?: number;
  readonly createdAt: number;
  readonly updatedAt: number;
}

export function blankRecord({ type, id }: IdentityKey, now: number): IdentityRecord {
  return { type, id, claims: {}, attributes: {}, disabled: false, deleted: false, createdAt: now, updatedAt: now };
}

/** `iat` counts whole seconds, so a token of the same second counts as issued before. */
export function issuedAfter(issuedAt: number | undefined, moment: number): boolean {
  return issuedAt !== undefined && Math.floor(issuedAt / 1000) > Math.floor(moment / 1000);
}
