import * as oauth from 'openid-client';
import { startGateway } from 'scopegate/local';
import { describe, expect, it, onTestFinished } from 'vitest';
import { parse } from 'yaml';
import { signIn } from '../../examples/oidc-provider/client.ts';
import { API, LEGACY_API } from '../../examples/oidc-provider/server.ts';
import { startDynamo } from '../support/dynamo.ts';
import { codeBlocks } from '../support/files.ts';
import { makeGate, SECRET } from '../support/gate.ts';
import { startOidcProvider } from '../support/oidc.ts';

async function setUpOpaque() {
  const [server, dynamo] = [await startOidcProvider(), await startDynamo()];
  const { code } = codeBlocks('docs/providers.md', 'yaml').find(({ heading }) => heading === 'Generic RFC 7662');
  const config = parse(code.replace('https://as.example.com', server.issuer));
  const instance = () => makeGate(config, { ...dynamo.options, env: { INTROSPECTION_SECRET: server.clientSecret } });
  return { server, dynamo, instance, tokens: await signIn(server.shop, 'alice', 'openid orders.read', LEGACY_API) };
}

describe('against a real oidc-provider', () => {
  it('a revoked token is refused once cacheTtl has passed', async () => {
    const { server, instance, tokens } = await setUpOpaque();
    const gate = instance();
    expect(await gate.verdict(tokens.access_token)).toBe('accepted');
    await oauth.tokenRevocation(server.shop, tokens.access_token);
    expect(await gate.verdict(tokens.access_token)).toBe('accepted');
    gate.clock.advance(60);
    expect(await gate.verdict(tokens.access_token)).toBe('token_inactive');
  });

  it('a second instance gets a cached token with one read and no provider call', async () => {
    const { server, dynamo, instance, tokens } = await setUpOpaque();
    const first = await instance().introspect(tokens.access_token);
    dynamo.requests.length = 0;
    expect(await instance().introspect(tokens.access_token)).toEqual(first);
    expect([first.active, server.introspections(), dynamo.operations()]).toEqual([true, 1, ['GetItem']]);
  });

  it('a refresh token is refused', async () => {
    const { instance, tokens } = await setUpOpaque();
    expect(await instance().introspect(tokens.refresh_token)).toEqual({ active: false });
  });

  it('an opaque token is validated at userinfo, found by discovery', async () => {
    const { issuer, shop } = await startOidcProvider();
    const identity = { store: false, claims: { email: 'email' } };
    const gate = makeGate({
      providers: { op: { issuer, opaque: {}, audience: 'any', validation: { type: 'userinfo' }, identity } },
    });
    expect(await gate.properties((await signIn(shop, 'bob', 'openid email')).access_token)).toEqual({
      email: 'bob@example.com',
    });
    expect(await gate.verdict('made-up')).toBe('token_inactive');
  });

  it.each(['by default', 'with Basic'])('openid-client works against /introspect %s', async (how) => {
    const { issuer, shop } = await startOidcProvider();
    const callers = { 'my api': { secret: { env: 'SECRET' }, allow: 'introspect' } };
    const gateway = await startGateway(
      { providers: { op: { issuer, audience: API } }, callers },
      { env: { SECRET }, audit() {} },
    );
    onTestFinished(gateway.close);
    const metadata = { issuer: gateway.url, introspection_endpoint: `${gateway.url}/introspect` };
    const client = new oauth.Configuration(
      metadata,
      'my api',
      SECRET,
      how === 'with Basic' ? oauth.ClientSecretBasic(SECRET) : undefined,
    );
    oauth.allowInsecureRequests(client);
    const tokens = await signIn(shop, 'alice', 'openid orders.read', API);
    expect(await oauth.tokenIntrospection(client, tokens.access_token)).toMatchObject({
      active: true,
      sub: 'alice',
      scope: 'orders.read',
      client_id: 'shop',
    });
    expect(await oauth.tokenIntrospection(client, tokens.id_token)).toEqual({ active: false });
  });
});
