import { PutItemCommand } from '@aws-sdk/client-dynamodb';
import { describe, expect, it } from 'vitest';
import { makeGate } from '../support/gate.ts';
import { storedIdentities } from '../support/identities.ts';
import { seconds, startIssuer } from '../support/issuer.ts';

describe('just-in-time upsert', () => {
  it.each([1, 10])('leaves one correct record after 50 concurrent first requests on %i instances', async (count) => {
    const { issuer, dynamo, instance, claims } = await storedIdentities();
    const instances = Array.from({ length: count }, instance);
    const tokens = await Promise.all(
      Array.from({ length: 50 }, (_, jti) => issuer.token({ jti, email: 'a@example.com' })),
    );
    const verdicts = await Promise.all(tokens.map((token, index) => instances[index % count].verdict(token)));
    expect(new Set(verdicts)).toEqual(new Set(['accepted']));
    expect(await dynamo.items('identities')).toMatchObject([{ revision: { N: '1' } }]);
    expect(await claims()).toEqual({ email: 'a@example.com' });
    expect(dynamo.writes()).toBeLessThanOrEqual(count);
  });

  it("keeps the newest token's claims when tokens of all ages race", async () => {
    const { issuer, instance, claims } = await storedIdentities();
    const now = seconds();
    const tokens = await Promise.all(
      Array.from({ length: 30 }, (_, index) =>
        issuer.token({ iat: now - 100 + ((index * 7) % 30), roles: [(index * 7) % 30] }),
      ),
    );
    expect(new Set(await Promise.all(tokens.map((token) => instance().verdict(token))))).toEqual(new Set(['accepted']));
    expect(await claims()).toEqual({ roles: [29] });
  });

  it('costs no write for an unchanged user, and no read within cacheTtl', async () => {
    const { issuer, dynamo, gate, instance } = await storedIdentities();
    const token = await issuer.token({ iat: seconds() - 10, roles: { a: 1, b: 2 } });
    await gate.verdict(token);
    await gate.verdict(token);
    expect(dynamo.operations()).toEqual(['GetItem', 'PutItem']);
    await instance().verdict(issuer.token({ roles: { b: 2, a: 1 }, unmapped: 'new' }));
    expect(dynamo.writes()).toBe(1);
  });

  it('removes a claim that a newer token lacks, unless it is kept or merely unknown', async () => {
    const { issuer, gate, claims } = await storedIdentities();
    await gate.verdict(issuer.token({ iat: seconds() - 20, email: 'a@example.com', roles: ['admin'] }));
    expect(await gate.properties(issuer.token({ iat: seconds() - 10, _claim_names: { roles: 'src' } }))).toEqual({
      email: 'a@example.com',
    });
    expect(await claims()).toEqual({ email: 'a@example.com', roles: ['admin'] });
    expect(await gate.properties(issuer.token())).toEqual({ email: 'a@example.com' });
    expect(await claims()).toEqual({ email: 'a@example.com' });
  });

  it('lets an older token speak for its own request, and overwrite nothing', async () => {
    const { issuer, gate, claims } = await storedIdentities();
    await gate.verdict(issuer.token({ roles: ['new'] }));
    expect(await gate.properties(issuer.token({ iat: seconds() - 60, roles: ['old'] }))).toEqual({ roles: ['old'] });
    expect(await claims()).toEqual({ roles: ['new'] });
  });

  it('does not let a cached copy hide what another instance has stored since', async () => {
    const { issuer, gate, instance, clock, claims } = await storedIdentities();
    const visit = async (target, roles) => {
      clock.advance(2);
      await target.verdict(issuer.token({ iat: clock.seconds() - 100, roles }));
    };
    await visit(gate, []);
    await visit(instance(), ['admin']);
    await visit(gate, []);
    expect(await claims()).toEqual({ roles: [] });
  });

  it('stores any claim value whole', async () => {
    const { issuer, gate, claims } = await storedIdentities();
    const roles = JSON.parse('{"constructor":"x","__proto__":{"a":1},"":[],"big":1e300,"text":"\\ud800 :seen #x"}');
    await gate.verdict(issuer.token({ roles }));
    expect(JSON.stringify(await claims())).toBe(JSON.stringify({ roles }));
  });

  it('only reads with upsert off, and never touches the store with no identity block', async () => {
    const { issuer, dynamo, gate } = await storedIdentities({ upsert: false });
    await makeGate({ providers: { corp: issuer.provider() } }, dynamo.options).verdict(issuer.token());
    expect(dynamo.operations()).toEqual([]);
    await gate.identities.set('user', 'alice', { roles: ['granted'] });
    expect(await gate.properties(issuer.token({ email: 'a@example.com', roles: ['claimed'] }))).toEqual({
      email: 'a@example.com',
      roles: ['granted'],
    });
    expect(dynamo.writes()).toBe(1);
  });

  it('fails closed on an item of a format that it does not know', async () => {
    const { issuer, dynamo, gate } = await storedIdentities();
    const Item = { pk: { S: 'identity#alice' }, sk: { S: 'type#user' }, format: { N: '2' } };
    await dynamo.client.send(new PutItemCommand({ TableName: dynamo.tables.identities, Item }));
    expect(await gate.verdict(issuer.token())).toBe('dynamodb_unavailable');
    expect(await dynamo.items('identities')).toEqual([Item]);
  });
});

describe('two providers', () => {
  async function setUp(identity) {
    const { issuer: corp, dynamo } = await storedIdentities();
    const partner = await startIssuer();
    const providers = {
      corp: corp.provider({ identity: { upsert: true } }),
      partner: partner.provider({ identity: { upsert: true, ...identity } }),
    };
    return { corp, partner, gate: makeGate({ providers }, dynamo.options) };
  }
  const ids = async (gate) => (await gate.identities.list()).records.map(({ type, id }) => `${type} ${id}`).sort();

  it.each([
    [{ idPrefix: 'partner|' }, ['user alice', 'user partner|alice']],
    [{ type: 'guest' }, ['guest alice', 'user alice']],
    [{ sameUsersAs: 'corp' }, ['user alice']],
  ])('with equal subs and %j give %j', async (identity, expected) => {
    const { corp, partner, gate } = await setUp(identity);
    expect([await gate.verdict(corp.token()), await gate.verdict(partner.token())]).toEqual(['accepted', 'accepted']);
    expect(await ids(gate)).toEqual(expected);
  });

  it("cannot spell each other's ids", async () => {
    const { corp, gate } = await setUp({ idPrefix: 'partner|' });
    expect(await gate.verdict(corp.token({ sub: 'partner|alice' }))).toBe('identity_conflict');
    expect(await ids(gate)).toEqual([]);
  });
});
