import { isDeepStrictEqual } from 'node:util';
import { isObject, isTooDeep, type JsonObject, jsonBytes } from '../json.ts';
import { LIMITS } from '../limits.ts';
import { type IdentityKey, keyProblem } from './namespace.ts';
import { isPropertyName, PROPERTY_NAME_RULE } from './property-names.ts';
import { blankRecord, type IdentityRecord } from './record.ts';

const TIMES = ['revokedAt', 'deletedAt', 'claimsIssuedAt', 'claimsCheckedAt', 'createdAt', 'updatedAt'];
/** Kept claims and those of one token may each reach the limit. */
const MAX_BYTES: Record<string, number> = { claims: 4 * LIMITS.claimsBytes, attributes: LIMITS.attributesBytes };

export type Imported = IdentityKey & Partial<IdentityRecord>;

/** An exported record, or a TypeError that says why it is none. Only `type` and `id` are needed. */
export function checkRecord(value: unknown): Imported {
  if (!isObject(value)) throw new TypeError('a record must be a JSON object');
  const problems = Object.entries(value).map(([name, member]) =>
    member === undefined ? undefined : memberProblem(name, member),
  );
  const problem = keyProblem({ type: value.type, id: value.id }) ?? problems.find(Boolean);
  if (problem) throw new TypeError(problem);
  const given = Object.fromEntries(Object.entries(value).filter(([, member]) => member !== undefined));
  return { ...given, type: String(value.type), id: String(value.id) };
}

function memberProblem(name: string, value: unknown): string | undefined {
  if (name === 'type' || name === 'id') return undefined;
  if (name === 'disabled' || name === 'deleted')
    return typeof value === 'boolean' ? undefined : `${name} must be true or false`;
  if (TIMES.includes(name)) {
    return typeof value === 'number' && Math.abs(value) < 8e15
      ? undefined
      : `${name} must be milliseconds since the epoch`;
  }
  if (name !== 'claims' && name !== 'attributes') return `unknown member ${JSON.stringify(name)}`;
  return isObject(value) ? propertiesProblem(name, value) : `${name} must be an object`;
}

export function propertiesProblem(kind: 'claims' | 'attributes', properties: JsonObject): string | undefined {
  const bad = Object.keys(properties).find((name) => !isPropertyName(name));
  if (bad !== undefined) return `in ${kind}, the name ${JSON.stringify(bad)} ${PROPERTY_NAME_RULE}`;
  if (jsonBytes(properties) > (MAX_BYTES[kind] ?? 0))
    return `the ${kind} are over the limit of ${MAX_BYTES[kind]} bytes`;
  // What could not be read back would lock its identity out.
  return isTooDeep(properties) ? `the ${kind} are nested deeper than ${LIMITS.jsonDepth} levels` : undefined;
}

/** Why the stored attributes must stay as they are: an old export would bring back what was erased or changed. */
export function conflictOf(
  stored: IdentityRecord | undefined,
  imported: Imported,
  overwrite: boolean,
): string | undefined {
  const exportedAt = imported.updatedAt ?? Infinity;
  if (stored?.deletedAt !== undefined && stored.deletedAt !== imported.deletedAt && stored.deletedAt >= exportedAt) {
    return 'the identity was deleted after this was exported';
  }
  const differs = stored && imported.attributes && !isDeepStrictEqual(imported.attributes, stored.attributes);
  if (!overwrite && differs && stored.updatedAt > exportedAt)
    return 'the stored record is newer, and has other attributes';
  return undefined;
}

/** Members that are left out stay as stored. A disable or a revocation, on either side, always stays. */
export function mergeImported(
  stored: IdentityRecord | undefined,
  imported: Imported,
  conflict: string | undefined,
  now: number,
): IdentityRecord {
  if (!stored) return { ...blankRecord(imported, now), ...imported };
  const latest = (name: 'revokedAt' | 'deletedAt') =>
    stored[name] === undefined ? imported[name] : Math.max(stored[name], imported[name] ?? 0);
  const newerClaims = !imported.deleted && (stored.claimsIssuedAt ?? 0) > (imported.claimsIssuedAt ?? 0);
  const { claims, claimsIssuedAt, claimsCheckedAt } = stored;
  return {
    ...stored,
    ...(conflict ? {} : imported),
    ...(newerClaims && { claims, claimsIssuedAt, claimsCheckedAt }),
    disabled: stored.disabled || imported.disabled === true,
    revokedAt: latest('revokedAt'),
    deletedAt: latest('deletedAt'),
    updatedAt: Math.max(stored.updatedAt, imported.updatedAt ?? now),
  };
}
