import type { PdpConfig } from '../config/schema.ts';
import { Refused } from '../errors.ts';
import type { Identity, Resolved } from '../identities/identities.ts';
import { CONTEXT_PROPERTY } from '../identities/property-names.ts';
import { type Json, type JsonObject, member } from '../json.ts';
import type { Circumstances } from '../scopes/request.ts';
import type { Token } from '../tokens/accept.ts';
import type { Question } from './pdp.ts';

/** Everything that the PDP is told about who is asking. */
export interface Asker {
  readonly identity: Identity;
  readonly context: JsonObject;
  /** The resource under `scope-as-action`. */
  readonly audience: string | undefined;
}

/** What scopegate has established itself. */
export interface Established extends Pick<Resolved, 'identity'>, Partial<Pick<Resolved, 'unknown'>> {
  readonly provider?: string;
  readonly audience?: string;
  readonly token?: Pick<Token, 'clientId' | 'acr' | 'authTime'>;
}

/** The caller's `context` can add facts, but cannot stand in for those that scopegate states. */
export function askerOf(
  { identity, unknown, provider, audience, token }: Established,
  given: Circumstances = {},
): Asker {
  const stated: Record<string, Json | undefined> = {
    client_id: given.clientId ?? token?.clientId,
    provider,
    grant_type: given.grantType,
    audience: given.audience,
    unknown_claims: unknown?.length ? unknown : undefined,
    policy: undefined,
  };
  if (token) {
    stated.acr = token.acr;
    stated.auth_time = token.authTime;
  }
  const facts = Object.entries({ ...given.context, ...stated }).filter(([, value]) => value !== undefined);
  // Cerbos refuses an empty context.
  const context = facts.length > 0 ? Object.fromEntries(facts) : { pep: 'scopegate' };
  return { identity, context, audience: given.audience ?? audience };
}

export function scopeQuestion(config: PdpConfig, asker: Asker, scopes: readonly string[]): Question {
  const subject = subjectOf(config, asker);
  const { context, audience } = asker;
  if (config.mapping === 'scope-as-resource') {
    const evaluations = scopes.map((id) => ({ resource: { type: 'scope', id } }));
    return { subject, action: { name: 'request_scope' }, context, evaluations };
  }
  if (audience === undefined)
    throw new Refused('request_invalid', 'audience is missing: the mapping scope-as-action needs one');
  const evaluations = scopes.map((name) => ({ action: { name } }));
  return { subject, resource: { type: 'audience', id: audience }, context, evaluations };
}

/** The question of the AuthZEN API gateway profile. */
export function routeQuestion(config: PdpConfig, asker: Asker, method: string, template: string): Question {
  const subject = subjectOf(config, asker);
  return { subject, action: { name: method }, resource: { type: 'route', id: template }, context: asker.context };
}

function subjectOf(
  { contextInSubject, propertyAliases }: PdpConfig,
  { identity, context }: Asker,
): Question['subject'] {
  const properties: Record<string, Json | undefined> = { ...identity.properties };
  for (const [alias, property] of Object.entries(propertyAliases))
    properties[alias] = member(identity.properties, property);
  if (contextInSubject) properties[CONTEXT_PROPERTY] = context;
  return { type: identity.type, id: identity.id, properties };
}
