import { join } from 'node:path';
import { describe, expect, inject, it } from 'vitest';
import { ALICE, makeGate } from '../support/gate.ts';

const SCOPES = Array.from(
  { length: 130 },
  (_, index) => `${index % 2 ? 'orders' : 'billing'}${index}.${['read', 'write', 'admin'][index % 3]}`,
);
const gateWith = (pdp) =>
  makeGate({ providers: { corp: { issuer: 'https://login.example.com', audience: 'api' } }, pdp });
const cerbos = (more) => gateWith({ url: inject('cerbos'), timeoutMs: 8000, ...more });

describe.each(['scope-as-resource', 'scope-as-action'])('under %s', (mapping) => {
  it.each([
    [{ roles: ['clerk'] }, 'shop', /\.(read|write)$/],
    [{ roles: ['clerk'] }, 'other', /\.read$/],
    [{ roles: ['guest'] }, 'shop', /\.read$/],
    [{ roles: ['clerk'], on_hold: true }, 'shop', /^orders.*\.(read|write)$/],
  ])('Cerbos and Cedar give the same map of 130 scopes for %j through %s', async (properties, client_id, granted) => {
    const request = { subject: { ...ALICE, properties }, scope: SCOPES, client_id };
    const expected = Object.fromEntries(SCOPES.map((scope) => [scope, granted.test(scope)]));
    const remote = cerbos({ mapping, contextInSubject: true, propertyAliases: { 'cerbos.roles': 'roles' } });
    const embedded = gateWith({ type: 'cedar', mapping, policies: join(import.meta.dirname, 'policies') });
    expect((await remote.evaluateScopes(request)).decisions).toEqual(expected);
    expect((await embedded.evaluateScopes(request)).decisions).toEqual(expected);
  });
});

describe('Cerbos', () => {
  const request = { subject: ALICE, scope: ['a.read', 'a.write'] };

  it('answers a request with no client or roles: by default, one by one, and by its metadata', async () => {
    for (const settings of [
      {},
      { endpoints: { evaluation: `${inject('cerbos')}/access/v1/evaluation` } },
      { discovery: true },
    ]) {
      expect((await cerbos(settings).evaluateScopes(request)).decisions).toEqual({ 'a.read': true, 'a.write': false });
    }
  });

  it('is unavailable, not a denial, when batchSize is over its limit', async () => {
    await expect(cerbos({ batchSize: 51 }).evaluateScopes({ ...request, scope: SCOPES })).rejects.toMatchObject({
      code: 'pdp_unavailable',
    });
  });
});
