import { ConfigError } from './problems.ts';
import type { Config, ProviderConfig, Right, SecretRef } from './schema.ts';

// What a configuration uses, so that nothing else is created, shipped, granted or probed.

type Providers = { readonly providers?: Readonly<Record<string, ProviderConfig | undefined>> };

export function usesIdentityStore({ providers }: Providers): boolean {
  return Object.values(providers ?? {}).some((provider) => provider?.identity?.store);
}

export function usesTokenTable({ providers }: Config): boolean {
  return Object.values(providers).some(({ validation }) => validation.type !== 'jwks' && validation.cacheTtl > 0);
}

export function providerSecrets({ providers }: Config): SecretRef[] {
  return Object.values(providers).flatMap(({ validation }) => {
    if (validation.type === 'introspection') return validation.clientSecret;
    return (validation.type === 'jwks' && validation.secret) || [];
  });
}

export function pdpSecrets({ pdp }: Config): SecretRef[] {
  const secret = pdp?.type === 'authzen' && (pdp.auth?.bearer ?? pdp.auth?.value);
  return secret ? [secret] : [];
}

export function callerSecrets({ callers }: Config, right?: Right): SecretRef[] {
  return Object.values(callers).flatMap(({ secret, allow }) => (!right || allow.includes(right) ? secret : []));
}

export function allSecrets(config: Config): SecretRef[] {
  return [...providerSecrets(config), ...pdpSecrets(config), ...callerSecrets(config)];
}

/** A token hook has no key of its own that would show the need, so whatever runs one asks this. */
export function assertCanIssue(config: Config): void {
  if (config.pdp || config.scopes.profiles) return;
  throw new ConfigError([
    { path: ['pdp'], message: 'is missing: filtering scopes needs a PDP, or `scopes.profiles` that ask none' },
  ]);
}

export function issuersOf({ providers }: Providers): string[] {
  return Object.values(providers ?? {}).flatMap((provider) => provider?.issuer ?? []);
}

/** The ids of the Cognito user pools among the providers' issuers. */
export function userPoolIds(config: Providers): string[] {
  const issuers = issuersOf(config);
  return [...new Set(issuers.flatMap((issuer) => /\/([a-z]+(?:-[a-z]+)+-\d+_[A-Za-z\d]+)$/.exec(issuer)?.[1] ?? []))];
}
