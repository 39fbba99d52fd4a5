import { member } from '../json.ts';
import type { Scopegate, ScopegateApi } from '../scopegate.ts';
import type { ScopeRequest, ScopeResult } from '../scopes/request.ts';

// The parts of node-oidc-provider that are used, so that this package need not depend on it.

interface IssuedToken {
  scope?: string | undefined;
  readonly accountId?: string | undefined;
  readonly clientId?: string | undefined;
  readonly acr?: string | undefined;
  readonly resource?: string | string[] | undefined;
  readonly resourceServer?: { readonly audience?: string | undefined; identifier?(): string } | undefined;
}

interface RequestContext {
  body: unknown;
  readonly oidc: {
    readonly params?: Readonly<Record<string, unknown>> | undefined;
    readonly entities: Readonly<Record<string, unknown>>;
  };
}

interface Model<Method extends string> {
  readonly prototype: { [Name in Method]: (this: IssuedToken, ...args: unknown[]) => Promise<unknown> };
}

export interface OidcProvider {
  readonly AccessToken: object;
  readonly ClientCredentials: object;
  readonly RefreshToken: object;
  on(event: 'grant.success', listener: (context: RequestContext) => void): unknown;
}

export interface Issuance {
  /** Absent in the client-credentials flow. */
  readonly accountId: string | undefined;
  readonly clientId: string;
}

export interface FilterOptions {
  /**
   * Who the token is for. Give the type and id that the authorizer will derive from it.
   * @default type `user`, and the account's id or else the client's
   */
  readonly subject?: (issuance: Issuance) => ScopeRequest['subject'] | Promise<ScopeRequest['subject']>;
}

/** In the shape that node-oidc-provider sends on as an OAuth error. It says nothing of the policy. */
class TokenEndpointError extends Error {
  readonly expose = true;
  readonly allow_redirect = true;
  readonly error: string;
  readonly error_description: string;
  readonly status: number;
  readonly statusCode: number;

  constructor(cause: unknown) {
    const refusal = member(cause, 'outcome') === 'refused' ? member(cause, 'error') : undefined;
    // A disabled identity is the one refused "token" that a request by subject can meet.
    const denied = refusal === 'access_denied' || refusal === 'invalid_token';
    const error = denied ? 'access_denied' : refusal === 'invalid_scope' ? refusal : 'temporarily_unavailable';
    super(error, { cause });
    const unavailable = error === 'temporarily_unavailable';
    this.error = error;
    this.error_description = unavailable ? 'scopes cannot be evaluated now' : 'the requested access cannot be granted';
    this.status = unavailable ? 503 : 400;
    this.statusCode = this.status;
  }
}

/**
 * Filters the scopes of every access token that a node-oidc-provider issues. It works where tokens are saved,
 * the one place that all flows pass: each of the provider's own hooks covers only some.
 */
export function filterScopes(
  provider: OidcProvider,
  gate: Pick<ScopegateApi, 'evaluateScopes'> & Partial<Pick<Scopegate, 'assertCanIssue'>>,
  options: FilterOptions = {},
): void {
  const { subject = ({ accountId, clientId }) => ({ type: 'user', id: accountId ?? clientId }) } = options;
  gate.assertCanIssue?.();
  const currentContext = () => (provider.constructor as { ctx?: RequestContext }).ctx;
  const asked = new WeakMap<RequestContext, { question: string; result: ScopeResult }>();
  const emptied = new WeakSet<RequestContext>();

  async function evaluate(token: IssuedToken, audience: string | undefined): Promise<ScopeResult> {
    const context = currentContext();
    const params = context?.oidc.params ?? {};
    const source = sourceOf(context);
    // The whole grant, not just this token's share, as a profile scope may belong to no resource server. Never the
    // raw `scope` parameter, in which a client could name a profile that the provider does not allow it.
    const scope = [...new Set([source?.scope, token.scope].flatMap(scopesIn))];
    const clientId = token.clientId ?? '';
    try {
      const request: ScopeRequest = {
        subject: await subject({ accountId: token.accountId, clientId }),
        scope,
        client_id: clientId,
        grant_type: typeof params.grant_type === 'string' ? params.grant_type : undefined,
        audience,
        context: source?.acr ? { acr: source.acr } : undefined,
      };
      const question = JSON.stringify(request);
      const earlier = context && asked.get(context);
      const result = earlier?.question === question ? earlier.result : await gate.evaluateScopes(request);
      if (context) asked.set(context, { question, result });
      return result;
    } catch (error) {
      throw new TokenEndpointError(error);
    }
  }

  async function narrow(token: IssuedToken): Promise<void> {
    const { decisions } = await evaluate(token, token.resourceServer?.audience ?? token.resourceServer?.identifier?.());
    const context = currentContext();
    withholdFromOtherTokens(context, decisions);
    if (!token.scope) return;
    token.scope =
      scopesIn(token.scope)
        .filter((scope) => decisions[scope] === true)
        .join(' ') || undefined;
    if (context && !token.scope) emptied.add(context);
  }

  precede(provider.AccessToken, 'save', narrow);
  precede(provider.ClientCredentials, 'save', narrow);
  // Rotation spends the refresh token before the access token is saved. Asking first keeps an outage from costing it.
  precede(provider.RefreshToken, 'consume', (token) => {
    const resource = currentContext()?.oidc.params?.resource ?? token.resource;
    return evaluate(token, typeof resource === 'string' ? resource : undefined);
  });
  provider.on('grant.success', (context) => {
    // RFC 6749 §5.1: a response with no scope would tell the client that it got all it asked for.
    if (emptied.has(context)) Object.assign(context.body as object, { scope: '' });
  });
}

/** The ID token and the refresh token are made next, from this request's own copies of the grant and the code. */
function withholdFromOtherTokens(context: RequestContext | undefined, decisions: ScopeResult['decisions']): void {
  const source = sourceOf(context);
  if (!source) return;
  const grant = context?.oidc.entities.Grant as { rejectOIDCScope(scope: string): void } | undefined;
  for (const [scope, granted] of Object.entries(decisions)) if (!granted) grant?.rejectOIDCScope(scope);
  if (decisions.offline_access === false && source !== context?.oidc.entities.RefreshToken) {
    source.scope = scopesIn(source.scope)
      .filter((scope) => scope !== 'offline_access')
      .join(' ');
  }
}

function sourceOf(context: RequestContext | undefined): IssuedToken | undefined {
  const entities = context?.oidc.entities;
  const source =
    entities?.AuthorizationCode ??
    entities?.RefreshToken ??
    entities?.DeviceCode ??
    entities?.BackchannelAuthenticationRequest;
  return source as IssuedToken | undefined;
}

function scopesIn(scope: unknown): string[] {
  return typeof scope === 'string' ? scope.split(' ').filter(Boolean) : [];
}

/** Each provider has model classes of its own, so this touches no other. */
function precede<Method extends string>(
  model: object,
  method: Method,
  step: (token: IssuedToken) => Promise<unknown>,
): void {
  const { prototype } = model as Model<Method>;
  const original = prototype[method];
  if (typeof original !== 'function')
    throw new TypeError(`this version of oidc-provider has no ${method} to filter at`);
  prototype[method] = async function (...args) {
    await step(this);
    return original.apply(this, args);
  };
}
