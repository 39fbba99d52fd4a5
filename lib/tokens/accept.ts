import type { Call } from '../call.ts';
import { Refused } from '../errors.ts';
import { type JsonObject, textOf } from '../json.ts';
import { checkIssuer, checkKind, checkRecipient, checkRequiredClaims, checkTimes } from './checks.ts';
import { audienceOf, claimAt, clientOf, idOf, scopesOf, secondsOf, timeClaim } from './claims.ts';
import type { Provider } from './provider.ts';

/** Claims that a signature or a provider has vouched for. */
export interface Evidence {
  readonly claims: JsonObject;
  /** The header, when the token is a JWT. */
  readonly header?: JsonObject;
  /** When they were vouched for, in milliseconds. */
  readonly checkedAt: number;
}

/** An accepted access token. Times are in seconds, but for `checkedAt`. */
export interface Token {
  readonly provider: Provider;
  readonly claims: JsonObject;
  readonly checkedAt: number;
  readonly subject: string;
  readonly tenant?: string;
  readonly clientId?: string;
  readonly audience?: string;
  readonly scopes: readonly string[];
  readonly issuedAt?: number;
  readonly expiresAt?: number;
  readonly acr?: string;
  readonly authTime?: number;
}

/** The checks that every token passes, however it was validated. */
export function accept({ claims, header, checkedAt }: Evidence, provider: Provider, now: number, call: Call): Token {
  checkTimes(claims, provider, now, header !== undefined);
  call.trace?.('times', { iat: claims.iat, nbf: claims.nbf, exp: claims.exp });
  checkKind(claims, header);
  const tenant = checkIssuer(claims, provider);
  checkRecipient(claims, provider);
  call.trace?.('audience', { aud: claims.aud, client: clientOf(claims) });
  checkRequiredClaims(claims, provider);
  return {
    provider,
    claims,
    checkedAt,
    subject: subjectOf(claims, provider, header),
    tenant,
    clientId: clientOf(claims),
    audience: audienceOf(claims, provider),
    scopes: provider.scopeless ? [] : scopesOf(claims),
    issuedAt: timeClaim(claims, 'iat'),
    expiresAt: timeClaim(claims, 'exp'),
    acr: idOf(claims.acr),
    // One that cannot be read counts as none, which fails only the routes that need it.
    authTime: secondsOf(claims.auth_time ?? null) || undefined,
  };
}

export function subjectClaimOf(provider: Provider): string {
  return provider.identity?.subjectClaim ?? 'sub';
}

export function subjectOf(claims: JsonObject, provider: Provider, header?: JsonObject): string {
  const name = subjectClaimOf(provider);
  const value = claimAt(claims, name) ?? machineSubject(claims, provider, header);
  const subject = idOf(value);
  // Lone surrogates all encode to one character, so distinct subjects would share a stored record.
  if (!subject?.trim() || !subject.isWellFormed()) {
    const fault = value === undefined ? 'missing' : 'not text or a whole number';
    throw new Refused('subject_invalid', `the subject claim ${name} is ${fault}`, { actual: value });
  }
  return subject;
}

const USER_CLAIMS = [
  'username',
  'user_name',
  'preferred_username',
  'user_id',
  'uid',
  'oid',
  'sid',
  'name',
  'upn',
  'email',
  'auth_time',
];

/** The client, when no user is behind the token. Were that assumed too readily, many users would become one. */
function machineSubject(claims: JsonObject, { validation }: Provider, header?: JsonObject): string | undefined {
  if ((claims.sub ?? undefined) !== undefined) return claims.sub === clientOf(claims) ? clientOf(claims) : undefined;
  const omitsSubForMachines = validation.type === 'introspection' || /at\+jwt$/i.test(textOf(header?.typ) ?? '');
  return omitsSubForMachines && !USER_CLAIMS.some((name) => claims[name]) ? idOf(claims.client_id) : undefined;
}
