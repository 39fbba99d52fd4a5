import { describe, expect, it } from 'vitest';
import { makeGate } from '../support/gate.ts';
import { storedIdentities } from '../support/identities.ts';
import { startPdp } from '../support/pdp.ts';

describe("an operator's change", () => {
  it.each([
    ['disable', 'identity_disabled'],
    ['revoke', 'token_revoked'],
  ])('%s bites on another instance within cacheTtl, whatever its other caches hold', async (change, code) => {
    const pdp = await startPdp();
    const more = { pdp: pdp.config({ cacheTtl: 3600 }), routes: [{ route: 'GET /', scopes: 'orders.read' }] };
    const { issuer, gate, instance, clock } = await storedIdentities({}, more);
    const token = await issuer.token();
    expect(await gate.call('GET /', token)).toBe('accepted');
    await instance().identities[change]('user', 'alice');
    clock.advance(30);
    expect(await gate.call('GET /', token)).toBe(code);
    expect(gate.log.at(-1).cache.token).toBe('memory');
  });

  it('to an attribute reaches the PDP despite the decision cache', async () => {
    const pdp = await startPdp((_, { subject }) => !subject.properties.on_hold);
    const { issuer, gate } = await storedIdentities(
      {},
      { pdp: pdp.config({ cacheTtl: 3600 }), routes: [{ route: 'GET /', scopes: 'orders.read' }] },
    );
    const token = await issuer.token();
    await gate.call('GET /', token);
    await gate.identities.set('user', 'alice', { on_hold: true });
    expect(await gate.call('GET /', token)).toBe('scope_denied');
    await gate.identities.unset('user', 'alice', ['on_hold']);
    expect(await gate.call('GET /', token)).toBe('accepted');
  });

  it('disable works before a first visit, and stores none of its claims', async () => {
    const { issuer, gate, claims } = await storedIdentities();
    await gate.identities.disable('user', 'alice');
    expect([await gate.verdict(issuer.token({ email: 'a@example.com' })), await claims()]).toEqual([
      'identity_disabled',
      {},
    ]);
    await gate.identities.enable('user', 'alice');
    expect([await gate.verdict(issuer.token({ email: 'a@example.com' })), await claims()]).toEqual([
      'accepted',
      { email: 'a@example.com' },
    ]);
  });

  it('revoke refuses tokens until now and those with no iat, but not newer ones', async () => {
    const { issuer, gate, clock } = await storedIdentities();
    const { revokedAt } = await gate.identities.revoke('user', 'alice');
    const second = Math.floor(revokedAt / 1000);
    clock.advance(2);
    expect(await gate.verdict(issuer.token({ iat: second }))).toBe('token_revoked');
    expect(await gate.verdict(issuer.token({ iat: undefined }))).toBe('token_revoked');
    expect(await gate.verdict(issuer.token({ iat: second + 1 }))).toBe('accepted');
    await gate.identities.unrevoke('user', 'alice');
    expect(await gate.verdict(issuer.token({ iat: undefined }))).toBe('accepted');
  });

  it('delete erases, and only a newer token recreates the record', async () => {
    const { issuer, dynamo, gate, clock, claims } = await storedIdentities();
    const old = await issuer.token({ email: 'a@example.com' });
    await gate.verdict(old);
    await gate.identities.set('user', 'alice', { tier: 'gold' });
    await gate.identities.delete('user', 'alice');
    clock.advance(2);
    expect(await gate.properties(old)).toEqual({ email: 'a@example.com' });
    await gate.verdict(issuer.token({ iat: undefined, email: 'a@example.com' }));
    expect(JSON.stringify(await dynamo.items('identities'))).not.toMatch(/a@example|gold/);
    await gate.verdict(issuer.token({ iat: clock.seconds(), email: 'b@example.com' }));
    expect(await claims()).toEqual({ email: 'b@example.com' });
  });

  it('delete lifts neither a disable nor a revoke', async () => {
    const { issuer, gate } = await storedIdentities();
    const token = await issuer.token();
    for (const change of ['disable', 'revoke', 'delete']) await gate.identities[change]('user', 'alice');
    expect(await gate.verdict(token)).toBe('identity_disabled');
    await gate.identities.enable('user', 'alice');
    expect(await gate.verdict(token)).toBe('token_revoked');
  });

  it.each([
    ['disable', 'identity_disabled', { disabled: true }],
    ['revoke', 'token_revoked', { revokedAt: expect.any(Number) }],
    ['delete', 'accepted', { deleted: true }],
    ['set', 'accepted', { attributes: { tier: 'gold' }, claims: { roles: ['new'] } }],
  ])('%s is not undone by an upsert that read before it and writes after', async (change, verdict, record) => {
    const { issuer, dynamo, gate, instance } = await storedIdentities();
    await gate.verdict(issuer.token({ iat: 1, roles: ['old'] }));
    dynamo.before = async (operation) => {
      if (operation !== 'PutItem') return;
      dynamo.before = undefined;
      await instance().identities[change]('user', 'alice', { tier: 'gold' });
    };
    expect(await gate.verdict(issuer.token({ roles: ['new'] }))).toBe(verdict);
    expect(await gate.identities.get('user', 'alice')).toMatchObject(record);
  });

  it('is never lost among others at the same time', async () => {
    const { issuer, gate, instance } = await storedIdentities();
    const names = Array.from({ length: 8 }, (_, index) => `name${index}`);
    await Promise.all(
      names.flatMap((name, iat) => [
        instance().identities.set('user', 'alice', { [name]: true }),
        instance().verdict(issuer.token({ iat, roles: [iat] })),
      ]),
    );
    const { attributes, claims } = await gate.identities.get('user', 'alice');
    expect([Object.keys(attributes).sort(), claims]).toEqual([names, { roles: [7] }]);
  });

  it.each([
    { external_id: 1 },
    { 'cerbos.roles': [] },
    { big: 'x'.repeat(65_536) },
    { deep: JSON.parse(`${'['.repeat(40)}${']'.repeat(40)}`) },
  ])('case %#: with unusable attributes is refused and writes nothing', async (attributes) => {
    const { dynamo, gate } = await storedIdentities();
    await expect(gate.identities.set('user', 'alice', attributes)).rejects.toThrow(TypeError);
    expect(dynamo.writes()).toBe(0);
  });
});

describe('listing and transfer', () => {
  it('pages through every record once', async () => {
    const { gate } = await storedIdentities();
    const ids = ['a', 'b#c', 'ü', 'type#user', 'e'];
    for (const id of ids) await gate.identities.disable('user', id);
    const seen = [];
    for (
      let page = await gate.identities.list({ limit: 2 });
      ;
      page = await gate.identities.list({ limit: 2, cursor: page.cursor })
    ) {
      expect(page.records.length).toBeLessThanOrEqual(2);
      seen.push(...page.records.map(({ id }) => id));
      if (!page.cursor) break;
    }
    expect(seen.sort()).toEqual(ids.sort());
  });

  it('does not let an old export lift a disable or undo a deletion', async () => {
    const { issuer, gate, clock } = await storedIdentities();
    await gate.verdict(issuer.token({ email: 'a@example.com' }));
    const [exported] = await Array.fromAsync(gate.identities.export());
    clock.advance(1);
    for (const change of ['disable', 'revoke', 'delete']) await gate.identities[change]('user', 'alice');
    const before = await gate.identities.get('user', 'alice');
    await gate.identities.import(exported);
    expect(await gate.identities.get('user', 'alice')).toEqual(before);
  });

  it('keeps attributes that are newer than an export unless told, and those that a line leaves out', async () => {
    const { gate, clock } = await storedIdentities();
    const attributes = async () => (await gate.identities.get('user', 'alice')).attributes;
    const exported = await gate.identities.set('user', 'alice', { role: 'admin' });
    clock.advance(1);
    await gate.identities.set('user', 'alice', { role: 'guest' });
    expect([await gate.identities.import(exported), await attributes()]).toEqual([
      { conflict: expect.stringContaining('newer') },
      { role: 'guest' },
    ]);
    await gate.identities.import({ type: 'user', id: 'alice', disabled: true });
    expect(await attributes()).toEqual({ role: 'guest' });
    await gate.identities.import(exported, { overwrite: true });
    expect(await gate.identities.get('user', 'alice')).toMatchObject({ attributes: { role: 'admin' }, disabled: true });
  });

  it('reports a missing table as unavailable', async () => {
    const { issuer, dynamo } = await storedIdentities();
    const gate = makeGate(
      { providers: { corp: issuer.provider() } },
      { ...dynamo.options, tables: { identities: 'absent' } },
    );
    await expect(gate.identities.get('user', 'alice')).rejects.toMatchObject({
      code: 'dynamodb_unavailable',
      message: expect.stringContaining('absent'),
    });
  });
});
