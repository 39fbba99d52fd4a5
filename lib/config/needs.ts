import type { Config, ProviderConfig, Right, SecretRef } from './schema.ts';

// What a configuration uses, so that nothing else is created, shipped, granted or probed.

export function usesIdentityStore({
  providers,
}: {
  providers?: Readonly<Record<string, ProviderConfig | undefined>>;
}): boolean {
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
