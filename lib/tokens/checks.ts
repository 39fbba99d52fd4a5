import { Refused } from '../errors.ts';
import { type JsonObject, listOf, member, textOf } from '../json.ts';
import { audienceOf, claimAt, clientOf, timeClaim } from './claims.ts';
import { acceptsAnyAudience, type Provider } from './provider.ts';

/** A far-future `iat` would outrank every later token's claims and outlast a revocation. */
const MAX_ISSUED_AHEAD_SECONDS = 300;
const ONLINE_SKEW_SECONDS = 5;

export function toleranceOf({ validation }: Provider): number {
  return validation.type === 'jwks' ? validation.clockTolerance : ONLINE_SKEW_SECONDS;
}

export function checkTimes(claims: JsonObject, provider: Provider, nowMs: number, needsExpiry: boolean): void {
  const now = Math.floor(nowMs / 1000);
  const early = toleranceOf(provider);
  const late = provider.validation.type === 'jwks' ? early : 0;
  const expires = timeClaim(claims, 'exp');
  if (expires === undefined && needsExpiry) throw new Refused('claim_invalid', 'the JWT has no exp');
  if (expires !== undefined && expires <= now - late) {
    throw new Refused('token_expired', `the token expired ${Math.round(now - expires)} s ago`, {
      expected: now,
      actual: expires,
    });
  }
  for (const [name, allowance] of [
    ['nbf', early],
    ['iat', MAX_ISSUED_AHEAD_SECONDS],
  ] as const) {
    const from = timeClaim(claims, name) ?? 0;
    if (from > now + allowance) {
      throw new Refused('token_not_yet_valid', `${name} is ${Math.round(from - now)} s ahead`, {
        expected: now,
        actual: from,
      });
    }
  }
}

const ACCESS_HEADER_TYPE = /^(application\/)?(jwt|jws|jose|bearer|([\w-]+-)?at\+jwt)$/i;
const KIND_CLAIMS = ['token_use', 'token_usage', 'token_type', 'tokenType', 'typ', 'type', 'tokenName'];
const OTHER_KIND = /(^|:)(id|refresh|offline|logout|authorization_code)([_ -]?token)?$/i;
const LOGOUT_EVENT = 'http://schemas.openid.net/event/backchannel-logout';
const ACCESS_KIND = /^(bearer|access([_ -]?token)?)$/i;

/** Refuses whatever shows itself not to be a plain bearer access token. */
export function checkKind(claims: JsonObject, header?: JsonObject): void {
  const wrongKind = (sign: string, actual: unknown) =>
    new Refused('token_wrong_kind', `its ${sign} shows that this is not an access token`, {
      expected: 'an access token',
      actual,
    });

  const type = header?.typ ?? undefined;
  if (type !== undefined && !ACCESS_HEADER_TYPE.test(textOf(type) ?? '')) throw wrongKind('header typ', type);
  let saysAccess = /at\+jwt$/i.test(textOf(type) ?? '');
  let bound = claims.cnf !== undefined && claims.cnf !== null;
  for (const name of KIND_CLAIMS) {
    for (const kind of listOf(claims[name])) {
      if (typeof kind !== 'string') continue;
      if (OTHER_KIND.test(kind)) throw wrongKind(name, kind);
      saysAccess ||= ACCESS_KIND.test(kind);
      bound ||= /^dpop$/i.test(kind);
    }
  }
  if (bound) throw new Refused('token_bound', 'the token is bound to a key (cnf or DPoP), so it is no bearer token');
  if (!header) return;

  if (claims.at_hash ?? claims.c_hash ?? claims.s_hash) throw wrongKind('at_hash, c_hash or s_hash', 'an ID token');
  if (member(claims.events, LOGOUT_EVENT)) throw wrongKind('events', 'a logout token');
  // Some providers copy the nonce into access tokens too, but those carry scopes or say what they are.
  if (claims.nonce !== undefined && !saysAccess && (claims.scope ?? claims.scp) === undefined)
    throw wrongKind('nonce', 'an ID token');
}

export function checkRecipient(claims: JsonObject, provider: Provider): void {
  if (!acceptsAnyAudience(provider) && audienceOf(claims, provider) === undefined) {
    const detail = { expected: provider.audience, actual: claims.aud };
    throw new Refused('audience_mismatch', `the token is not for ${provider.audience?.join(' or ')}`, detail);
  }
  if (provider.clientIds && !provider.clientIds.includes(clientOf(claims) ?? '')) {
    const detail = { expected: provider.clientIds, actual: clientOf(claims) };
    throw new Refused('client_mismatch', "the token's client is not in clientIds", detail);
  }
}

/** Returns the tenant, under a multi-tenant issuer. */
export function checkIssuer(claims: JsonObject, provider: Provider): string | undefined {
  const issuer = textOf(claims.iss) ?? '';
  if (provider.issuer && (claims.iss ?? undefined) !== undefined && !provider.issuers.has(issuer)) {
    throw new Refused('issuer_mismatch', 'the reply names another issuer', {
      expected: provider.issuer,
      actual: claims.iss,
    });
  }
  const tenant = provider.issuers.get(issuer);
  if (provider.tenants && (tenant === undefined || textOf(claims.tid)?.toLowerCase() !== tenant)) {
    throw new Refused('tenant_mismatch', "tid is not the issuer's tenant", { expected: tenant, actual: claims.tid });
  }
  return tenant;
}

export function checkRequiredClaims(claims: JsonObject, { requiredClaims }: Provider): void {
  for (const [name, expected] of Object.entries(requiredClaims)) {
    const actual = claimAt(claims, name);
    const held = listOf(actual).filter((value) => typeof value !== 'object');
    if (!held.some((value) => expected.some((allowed) => String(allowed) === String(value)))) {
      throw new Refused('claim_mismatch', `the claim ${name} lacks its required value`, { expected, actual });
    }
  }
}
