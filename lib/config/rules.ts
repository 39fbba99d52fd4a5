import { CONTEXT_PROPERTY } from '../identities/property-names.ts';
import { templateShape } from '../routes/template.ts';
import { userPoolIds, usesIdentityStore } from './needs.ts';
import type { Path, Problem } from './problems.ts';
import { checkProviders } from './provider-rules.ts';
import type { Config, PdpConfig, ProviderConfig, RouteConfig } from './schema.ts';

/** A configuration's parts. One that is malformed, and so reported already, is undefined. */
export interface Parts {
  readonly providers?: Readonly<Record<string, ProviderConfig | undefined>>;
  readonly routes: readonly (RouteConfig | undefined)[];
  readonly callers?: Readonly<Record<string, Config['callers'][string] | undefined>>;
  readonly scopes?: Config['scopes'];
  readonly pdp?: PdpConfig;
  readonly events?: Config['events'];
  readonly deploy?: Config['deploy'];
  readonly hasPdp: boolean;
  readonly hasProfiles: boolean;
}

/** The rules that span more than one key. */
export function* crossCheck(parts: Parts): Iterable<Problem> {
  if (parts.providers) yield* checkProviders(parts.providers, parts.pdp?.type === 'cedar');
  yield* checkRoutes(parts.routes);
  yield* checkProfiles(parts.scopes);
  if (parts.pdp) yield* checkPdp(parts.pdp);
  if (!parts.hasPdp) {
    for (const path of pdpUsers(parts)) yield { path, message: 'needs a PDP, and there is none: add a `pdp` block' };
  }
  if (parts.deploy?.cognitoTrigger && userPoolIds(parts).length === 0) {
    yield { path: ['deploy', 'cognitoTrigger'], message: "needs a provider whose issuer is a Cognito pool's" };
  }
  if (parts.events && !usesIdentityStore(parts)) {
    yield { path: ['events'], message: 'needs stored identities: give a provider an `identity` block' };
  }
}

function* checkRoutes(routes: Parts['routes']): Iterable<Problem> {
  const seen = new Map<string, number>();
  for (const [index, route] of routes.entries()) {
    if (!route) continue;
    const shape = templateShape(route.route);
    const twin = seen.get(shape);
    if (twin === undefined) seen.set(shape, index);
    else yield { path: ['routes', index, 'route'], message: `matches the same requests as routes[${twin}]: keep one` };

    const guarded =
      route.scopes.length > 0 || route.acr || route.maxAge !== undefined || (route.pdp ?? 'none') !== 'none';
    if (route.public && guarded) {
      yield {
        path: ['routes', index, 'public'],
        message: 'cannot go with scopes, acr, maxAge or pdp: remove one side',
      };
    }
  }
}

function* checkProfiles(scopes: Parts['scopes']): Iterable<Problem> {
  if (!scopes?.profiles) return;
  const profiles = Object.keys(scopes.profiles);
  if (profiles.length === 0)
    yield { path: ['scopes', 'profiles'], message: 'is empty: name a profile, or remove the key' };
  for (const profile of profiles.filter((scope) => scopes.exempt.includes(scope))) {
    yield { path: ['scopes', 'profiles', profile], message: 'is also in scopes.exempt: remove it from one' };
  }
}

function* checkPdp(pdp: PdpConfig): Iterable<Problem> {
  if (Object.hasOwn(pdp.propertyAliases, CONTEXT_PROPERTY)) {
    yield { path: ['pdp', 'propertyAliases', CONTEXT_PROPERTY], message: 'is reserved: choose another name' };
  }
  if (pdp.type !== 'authzen') return;
  if (pdp.endpoints && !pdp.endpoints.evaluation && !pdp.endpoints.evaluations) {
    yield { path: ['pdp', 'endpoints'], message: 'is empty: give `evaluations`, `evaluation` or both' };
  }
  if (pdp.endpoints && pdp.discovery) {
    yield { path: ['pdp', 'discovery'], message: 'cannot go with `endpoints`: remove one' };
  }
  if (!pdp.url && !pdp.endpoints) yield { path: ['pdp', 'url'], message: "is missing: give the PDP's base URL" };
}

function* pdpUsers({ deploy, routes, providers = {}, callers = {}, scopes, hasProfiles }: Parts): Iterable<Path> {
  if (deploy?.cognitoTrigger && !hasProfiles) yield ['deploy', 'cognitoTrigger'];
  for (const [index, route] of routes.entries()) {
    if (route?.pdp && route.pdp !== 'none') yield ['routes', index, 'pdp'];
  }
  for (const [name, provider] of Object.entries(providers)) {
    if (provider?.scopeless && routes.some((route) => route?.scopes.length)) yield ['providers', name, 'scopeless'];
  }
  for (const [profile, kind] of Object.entries(scopes?.profiles ?? {})) {
    if (kind === 'dynamic') yield ['scopes', 'profiles', profile];
  }
  for (const [name, caller] of Object.entries(callers)) {
    if (!hasProfiles && caller?.allow.includes('evaluate'))
      yield ['callers', name, 'allow', caller.allow.indexOf('evaluate')];
  }
}
