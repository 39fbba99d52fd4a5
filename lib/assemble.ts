import type { Audit } from './audit/record.ts';
import type { AwsOptions } from './aws/client-options.ts';
import { type Connection, connect, Table, tableNames } from './aws/table.ts';
import type { Clock } from './clock.ts';
import { usesIdentityStore } from './config/needs.ts';
import type { Config } from './config/schema.ts';
import { Engine } from './engine.ts';
import { CachedStore } from './identities/cached-store.ts';
import { Identities } from './identities/identities.ts';
import { IdentityStore } from './identities/store.ts';
import { createHttp, type Http } from './net/http.ts';
import { createPdp } from './pdp/create.ts';
import { Router } from './routes/router.ts';
import { Policy } from './scopes/policy.ts';
import { Callers } from './secrets/callers.ts';
import { Secrets } from './secrets/secrets.ts';
import { providersOf } from './tokens/provider.ts';
import { SharedTokenCache } from './tokens/shared-cache.ts';
import { Tokens } from './tokens/tokens.ts';

const IDENTITY_TIMEOUT_MS = 2000;
/** Short, as the provider can be asked instead. */
const TOKEN_CACHE_TIMEOUT_MS = 1000;

/** What the engine runs in. */
export interface Surroundings {
  /** Where `{ env: NAME }` secrets are looked up. */
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly audit: Audit;
  /** Without `tokens`, tokens are cached in memory only. @default identities: `scopegate-identities` */
  readonly tables?: { readonly identities?: string; readonly tokens?: string };
  /** For every AWS client. */
  readonly aws?: AwsOptions;
  /** For the DynamoDB client, over `aws`. */
  readonly dynamodb?: AwsOptions;
  readonly now?: Clock;
  readonly http?: Http;
}

export type Assembly = ReturnType<typeof assemble>;

/** A DynamoDB client, made on first use. */
export function connectionOf({ aws, dynamodb }: Surroundings, http: Http, maxReplyBytes?: number): Connection {
  return connect(http, { ...aws, ...dynamodb }, maxReplyBytes);
}

export function identityTable({ tables }: Surroundings, connection: Connection, timeoutMs: number): Table {
  return new Table(connection, tables?.identities ?? tableNames().identities, 'dynamodb', timeoutMs);
}

/** Builds the engine from a validated configuration. Nothing is contacted until a request needs it. */
export function assemble(config: Config, surroundings: Surroundings) {
  const { env, audit, tables, aws, now = Date.now, http = createHttp() } = surroundings;
  const services = { now, http, secrets: new Secrets({ env, aws, http, now, ttl: config.secrets.cacheTtl }) };

  const connection = connectionOf(surroundings, http);
  const tokenTable = tables?.tokens && new Table(connection, tables.tokens, 'token_cache', TOKEN_CACHE_TIMEOUT_MS);
  const store = usesIdentityStore(config)
    ? new CachedStore(
        new IdentityStore(identityTable(surroundings, connection, IDENTITY_TIMEOUT_MS)),
        config.identities.cacheTtl,
        now,
      )
    : undefined;
  const providers = providersOf(config);
  const tokens = new Tokens(providers, services, tokenTable ? new SharedTokenCache(tokenTable) : undefined);
  const pdp = config.pdp && createPdp(config.pdp, services);

  const engine = new Engine({
    providers,
    tokens,
    identities: new Identities(config.providers, store, now),
    policy: new Policy(config, pdp),
    router: new Router(config.routes),
    audit,
    now,
  });
  const callers = new Callers(config.callers, services.secrets);
  return { config, engine, callers, providers, tokens, store, connection, tokenTable, pdp, services };
}
