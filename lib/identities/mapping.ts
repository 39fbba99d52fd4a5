import type { ProviderConfig } from '../config/schema.ts';
import { Refused } from '../errors.ts';
import { isObject, isTooDeep, type Json, type JsonObject, jsonBytes, listOf, member, tryParseObject } from '../json.ts';
import { LIMITS } from '../limits.ts';
import { claimAt, idOf, secondsOf } from '../tokens/claims.ts';

export interface Mapped {
  readonly claims: JsonObject;
  /** Properties that the provider left out for size (OpenID Connect Core §5.6.2): unknown, not empty. */
  readonly unknown: readonly string[];
}

interface StandardType {
  readonly name: string;
  readonly convert: (value: Json) => Json | undefined;
}

const TEXT: StandardType = { name: 'text', convert: (value) => (value === '' ? value : idOf(only(value))) };
const BOOLEAN: StandardType = { name: 'true or false', convert: toBoolean };
const TIME: StandardType = { name: 'a time', convert: (value) => [secondsOf(value)].find(Number.isFinite) };
const ADDRESS: StandardType = { name: 'an address', convert: toAddress };

/** OpenID Connect Core §5.1. */
const STANDARD_TYPES = new Map<string, StandardType>([
  ...`sub name given_name family_name middle_name nickname preferred_username profile picture website email gender
      birthdate zoneinfo locale phone_number`
    .split(/\s+/)
    .map((claim) => [claim, TEXT] as const),
  ['email_verified', BOOLEAN],
  ['phone_number_verified', BOOLEAN],
  ['updated_at', TIME],
  ['address', ADDRESS],
]);

const NOTHING: Mapped = { claims: Object.freeze({}), unknown: [] };

export function mapClaims(source: JsonObject, identity: ProviderConfig['identity']): Mapped {
  if (!identity) return NOTHING;
  const claims: Record<string, Json> = {};
  const unknown: string[] = [];
  for (const [property, reference] of Object.entries(identity.claims)) {
    const claim = reference.replace(/^\//, '');
    const value = claimAt(source, reference);
    if (value !== undefined) {
      const typed = standardValue(value, claim, property);
      claims[property] = identity.lists.includes(property) ? listOf(typed) : typed;
    } else if (member(source._claim_names, claim) !== undefined || (claim === 'groups' && source.hasgroups)) {
      unknown.push(property);
    }
  }
  if (jsonBytes(claims) > LIMITS.claimsBytes) {
    throw new Refused('mapping_failed', `the mapped claims are over the limit of ${LIMITS.claimsBytes} bytes`);
  }
  if (isTooDeep(claims))
    throw new Refused('mapping_failed', `the mapped claims are nested deeper than ${LIMITS.jsonDepth} levels`);
  return { claims, unknown };
}

function standardValue(value: Json, claim: string, property: string): Json {
  // A property such as email_verified is a boolean whichever claim feeds it: the text "false" would read as true.
  const type = STANDARD_TYPES.get(claim) ?? (STANDARD_TYPES.get(property) === BOOLEAN ? BOOLEAN : undefined);
  const converted = type ? type.convert(value) : value;
  if (converted !== undefined) return converted;
  throw new Refused('mapping_failed', `the claim ${claim} is not ${type?.name}`, {
    expected: type?.name,
    actual: value,
  });
}

/** Directory-backed providers give every attribute as a list. */
function only(value: Json): Json {
  return Array.isArray(value) && value.length === 1 ? value[0] : value;
}

function toBoolean(value: Json): boolean | undefined {
  const single = only(value);
  const spelled = typeof single === 'object' ? '' : String(single).toLowerCase();
  if (spelled === 'true' || spelled === '1') return true;
  return spelled === 'false' || spelled === '0' ? false : undefined;
}

function toAddress(value: Json): Json | undefined {
  if (typeof value !== 'string') return isObject(value) ? value : undefined;
  return tryParseObject(value) ?? { formatted: value };
}
