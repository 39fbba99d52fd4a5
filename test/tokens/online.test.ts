import { describe, expect, it } from 'vitest';
import { startDynamo } from '../support/dynamo.ts';
import { makeClock, makeGate, SECRET } from '../support/gate.ts';
import { AUDIENCE, makeKey, seconds, sign, startIssuer } from '../support/issuer.ts';
import { json } from '../support/server.ts';

const TOKEN = 'an-opaque-token-0123456789';
const ACTIVE = { active: true, sub: 'alice', aud: AUDIENCE };

async function setUp(reply, provider = (issuer) => issuer.byIntrospection(), options = {}) {
  const issuer = await startIssuer();
  issuer.replies.set(TOKEN, reply);
  const config = { providers: { online: provider(issuer) } };
  return { issuer, config, gate: makeGate(config, options) };
}

describe('introspection', () => {
  it.each([
    [ACTIVE, 'accepted'],
    [{ ...ACTIVE, exp: String(seconds() + 600), aud: [AUDIENCE], iss: null }, 'accepted'],
    [{ ...ACTIVE, exp: seconds() - 1 }, 'token_expired'],
    [{ ...ACTIVE, exp: 'never' }, 'claim_invalid'],
    [{ ...ACTIVE, aud: undefined }, 'audience_mismatch'],
    [{ ...ACTIVE, active: 'false' }, 'token_inactive'],
    [{ ...ACTIVE, active: undefined }, 'introspection_unavailable'],
    [{ ...ACTIVE, active: 1 }, 'introspection_unavailable'],
    [{ ...ACTIVE, token_use: 'refresh_token' }, 'token_wrong_kind'],
    [{ ...ACTIVE, token_type: 'Refresh Token' }, 'token_wrong_kind'],
    [{ ...ACTIVE, token_type: 'DPoP' }, 'token_bound'],
    [{ ...ACTIVE, cnf: { jkt: 'x' } }, 'token_bound'],
    [{ ...ACTIVE, sub: undefined, client_id: 'shop', username: 'bob' }, 'subject_invalid'],
    [json({ error: 'invalid_client' }, 401), 'introspection_unavailable'],
    [json({ error: 'invalid_request' }, 400), 'introspection_unavailable'],
    [json([ACTIVE]), 'introspection_unavailable'],
  ])('case %#: judges the reply', async (reply, verdict) => {
    expect(await (await setUp(reply)).gate.verdict(TOKEN)).toBe(verdict);
  });

  it('takes the client for the subject of a machine token', async () => {
    const { gate } = await setUp({ ...ACTIVE, sub: undefined, client_id: 'batch' });
    expect(await gate.introspect(TOKEN)).toMatchObject({ sub: 'batch', identity: { id: 'batch' } });
  });

  it('form-encodes its credentials before base64, or posts them', async () => {
    const basic = await setUp(ACTIVE, undefined, { env: { SECRET: 'a%b+c:d' } });
    await basic.gate.verdict(TOKEN);
    expect(atob(basic.issuer.requests[0].headers.authorization.slice(6))).toBe('gateway:a%25b%2Bc%3Ad');

    const post = await setUp(ACTIVE, (issuer) => issuer.byIntrospection({ authMethod: 'client_secret_post' }));
    await post.gate.verdict(TOKEN);
    const { headers, body } = post.issuer.requests[0];
    expect([headers.authorization, new URLSearchParams(body).get('client_secret')]).toEqual([undefined, SECRET]);
  });

  it("checks a JWT's own claims first, and the reply's issuer after", async () => {
    const { issuer, gate } = await setUp(ACTIVE, (server) =>
      server.provider({ validation: { ...server.byIntrospection().validation, endpoint: undefined } }),
    );
    expect(await gate.verdict(issuer.token({ aud: 'other' }))).toBe('audience_mismatch');
    expect(await gate.verdict(issuer.token({ token_use: 'id' }))).toBe('token_wrong_kind');
    expect(issuer.requests).toEqual([]);
    const [good, foreign] = [await issuer.token(), await issuer.token()];
    issuer.replies.set(good, { active: true, exp: null }).set(foreign, { active: true, iss: 'https://other.example' });
    expect(await gate.introspect(good)).toMatchObject({ sub: 'alice', scope: 'orders.read', exp: expect.any(Number) });
    expect(await gate.verdict(foreign)).toBe('issuer_mismatch');
  });
});

describe('userinfo', () => {
  const byUserinfo = (issuer) => issuer.byUserinfo();

  it.each([
    [{ sub: 'alice' }, 'accepted'],
    [{ status: 400 }, 'token_inactive'],
    [{ status: 401 }, 'token_inactive'],
    [{ status: 403 }, 'token_inactive'],
    [json({}, 403, { 'x-ratelimit-remaining': '0' }), 'userinfo_unavailable'],
    [{ status: 404 }, 'userinfo_unavailable'],
    [{ error: 'invalid_token', sub: 'alice' }, 'token_inactive'],
    [{ error: 'server_error', sub: 'alice' }, 'userinfo_unavailable'],
    [{ message: 'hello' }, 'userinfo_unavailable'],
  ])('case %#: judges the reply, and makes an identity only for a good one', async (reply, verdict) => {
    const dynamo = await startDynamo();
    const { gate } = await setUp(
      reply,
      (issuer) => ({ ...byUserinfo(issuer), identity: { upsert: true } }),
      dynamo.options,
    );
    expect(await gate.verdict(TOKEN)).toBe(verdict);
    expect(await dynamo.items('identities')).toHaveLength(verdict === 'accepted' ? 1 : 0);
  });

  it("keeps every digit of GitHub's numeric id", async () => {
    const identity = { subjectClaim: 'id', store: false, claims: { login: 'login' } };
    const { gate } = await setUp(json('{"id":900000000000000001,"login":"900000000000000001 \\" x"}'), (issuer) => ({
      ...byUserinfo(issuer),
      identity,
    }));
    expect((await gate.introspect(TOKEN)).identity).toEqual({
      type: 'user',
      id: '900000000000000001',
      properties: { login: '900000000000000001 " x' },
    });
  });

  it("cannot date a token, or overrule a JWT's required claim", async () => {
    const { issuer, gate } = await setUp({ sub: 'alice', org: 'acme', iat: seconds() }, (server) => ({
      issuer: server.url,
      ...byUserinfo(server),
      requiredClaims: { org: 'acme' },
    }));
    expect(await gate.introspect(TOKEN)).toMatchObject({ active: true, iat: undefined });
    const jwt = await issuer.token({ org: 'other' });
    issuer.replies.set(jwt, { sub: 'alice', org: 'acme' });
    expect(await gate.verdict(jwt)).toBe('claim_mismatch');
  });

  it('verifies a signed reply before reading it', async () => {
    const { issuer, gate } = await setUp({}, (server) => ({ issuer: server.url, ...byUserinfo(server) }));
    const signed = async (key) =>
      json(await sign(key, { iss: issuer.url, aud: 'shop', sub: 'alice' }), 200, { 'content-type': 'application/jwt' });
    issuer.replies.set('good', await signed(issuer.key)).set('forged', await signed(makeKey('k1')));
    expect(await gate.verdict('good')).toBe('accepted');
    expect(await gate.verdict('forged')).toBe('userinfo_unavailable');
  });

  it("must name the JWT's subject, and cannot add to its scopes", async () => {
    const identity = { subjectClaim: 'uid', store: false, claims: { email: 'email' } };
    const { issuer, gate } = await setUp({}, (server) =>
      server.provider({ validation: { type: 'userinfo' }, identity }),
    );
    const [same, other] = [await issuer.token({ uid: '00u1', scope: undefined }), await issuer.token({ uid: '00u1' })];
    issuer.replies
      .set(same, { sub: '00u1', uid: '00u9', email: 'a@example.com', scope: 'admin' })
      .set(other, { sub: '00u2' });
    expect(await gate.introspect(same)).toMatchObject({
      scope: undefined,
      identity: { id: '00u1', properties: { email: 'a@example.com' } },
    });
    expect(await gate.verdict(other)).toBe('subject_mismatch');
  });
});

describe('the token cache', () => {
  const cached = (issuer) => issuer.byIntrospection({ cacheTtl: 60 });

  it('is off by default, though concurrent requests make one call', async () => {
    const { issuer, gate } = await setUp(ACTIVE);
    await Promise.all(Array.from({ length: 20 }, () => gate.verdict(TOKEN)));
    expect(issuer.requests).toHaveLength(1);
    await gate.verdict(TOKEN);
    expect(issuer.requests).toHaveLength(2);
  });

  it("ends at the token's expiry when that is sooner, in both tiers", async () => {
    const dynamo = await startDynamo();
    const { issuer, gate } = await setUp({ ...ACTIVE, exp: seconds() + 20 }, cached, dynamo.options);
    await gate.verdict(TOKEN);
    gate.clock.advance(21);
    expect(await gate.verdict(TOKEN)).toBe('token_expired');
    expect(issuer.requests).toHaveLength(2);
  });

  it('is not lengthened by moving between tiers', async () => {
    const options = { ...(await startDynamo()).options, clock: makeClock() };
    const { issuer, config, gate } = await setUp(ACTIVE, cached, options);
    await gate.verdict(TOKEN);
    issuer.replies.clear();
    gate.clock.advance(40);
    const second = makeGate(config, options);
    expect(await second.verdict(TOKEN)).toBe('accepted');
    gate.clock.advance(21);
    expect(await second.verdict(TOKEN)).toBe('token_inactive');
  });

  it("is not shared once the provider's settings change", async () => {
    const dynamo = await startDynamo();
    const { issuer, gate } = await setUp(ACTIVE, cached, dynamo.options);
    await gate.verdict(TOKEN);
    await makeGate({ providers: { online: issuer.byIntrospection({ cacheTtl: 5 }) } }, dynamo.options).verdict(TOKEN);
    expect(issuer.requests).toHaveLength(2);
  });

  it('stores and logs no token, even one that the provider echoes', async () => {
    const dynamo = await startDynamo();
    const { gate } = await setUp(
      { ...ACTIVE, token: TOKEN, jti: TOKEN, ext: { url: `/t/${TOKEN}` } },
      cached,
      dynamo.options,
    );
    expect(await gate.verdict(TOKEN)).toBe('accepted');
    const items = await dynamo.items('tokens');
    expect(items).toMatchObject([{ format: { N: '1' }, expiresAt: { N: expect.stringMatching(/^\d{10}$/) } }]);
    expect(JSON.stringify([items, gate.log])).not.toContain(TOKEN);
  });

  it('remembers a refusal for a few seconds, in memory only', async () => {
    const dynamo = await startDynamo();
    const { issuer, gate } = await setUp({ active: false }, cached, dynamo.options);
    await gate.verdict(TOKEN);
    issuer.replies.set(TOKEN, ACTIVE);
    expect([await gate.verdict(TOKEN), dynamo.writes()]).toEqual(['token_inactive', 0]);
    gate.clock.advance(4);
    expect(await gate.verdict(TOKEN)).toBe('accepted');
  });

  it('gives way to the provider when its table fails', async () => {
    const dynamo = await startDynamo();
    const { gate } = await setUp(ACTIVE, cached, dynamo.options);
    await dynamo.fail('500');
    expect(await gate.verdict(TOKEN)).toBe('accepted');
    expect(gate.log[0].warnings).toEqual([expect.stringContaining('token_cache_unavailable')]);
  });

  it('is bounded in bytes: large entries push out older ones', async () => {
    const { issuer, gate } = await setUp(ACTIVE, cached);
    for (let index = 0; index < 12; index++) {
      issuer.replies.set(`big-${index}`, { ...ACTIVE, padding: 'x'.repeat(500_000) });
      await gate.verdict(`big-${index}`);
    }
    await gate.verdict('big-11');
    await gate.verdict('big-0');
    expect(gate.log.slice(-2).map(({ cache }) => cache.token)).toEqual(['memory', 'miss']);
  });
});
