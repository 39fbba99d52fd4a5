import { describe, expect, it } from 'vitest';
import { ALICE, makeGate } from '../support/gate.ts';
import { startPdp } from '../support/pdp.ts';
import { startSecretStore } from '../support/secret-store.ts';
import { json } from '../support/server.ts';

async function setUp(bearer, values) {
  const [store, pdp] = [await startSecretStore(values), await startPdp()];
  const gate = makeGate(
    { providers: { corp: { issuer: 'https://a.example', audience: 'a' } }, pdp: pdp.config({ auth: { bearer } }) },
    store.options,
  );
  const used = async () => {
    const verdict = await gate.verdictOf(gate.evaluateScopes({ subject: ALICE, scope: 'a' }));
    return verdict === 'accepted' ? pdp.requests.at(-1).headers.authorization.slice(7) : verdict;
  };
  return { store, pdp, gate, used };
}

describe('a secret', () => {
  it.each([{ ssm: 'key' }, { secretsManager: 'key' }])(
    '%j is fetched when first needed, and again after five minutes',
    async (ref) => {
      const values = { key: 'one\n' };
      const { store, gate, used } = await setUp(ref, values);
      expect(store.requests).toEqual([]);
      expect(await used()).toBe('one');
      values.key = 'two';
      expect([await used(), store.requests.length]).toEqual(['one', 1]);
      gate.clock.advance(300);
      expect(await used()).toBe('two');
    },
  );

  it('is fetched at once when it is rejected, but not for every rejection', async () => {
    const values = { key: 'one' };
    const { store, pdp, used } = await setUp({ ssm: 'key' }, values);
    await used();
    values.key = 'two';
    pdp.reply = ({ headers }) => headers.authorization !== 'Bearer two' && json({}, 401);
    expect(await used()).toBe('two');
    pdp.reply = () => json({}, 401);
    expect([await used(), await used(), store.requests.length]).toEqual(['pdp_unavailable', 'pdp_unavailable', 2]);
  });

  it('outlives an outage of its store for a bounded time', async () => {
    const { store, gate, used } = await setUp({ secretsManager: 'key', key: 'token' }, { key: '{"token":"one"}' });
    await used();
    await store.fail('500');
    gate.clock.advance(300);
    expect(await used()).toBe('one');
    gate.clock.advance(300);
    expect(await used()).toBe('secrets_unavailable');
  });

  it.each([
    [{ env: 'UNSET' }, 'environment variable UNSET: it is not set'],
    [{ ssm: 'empty' }, 'SSM parameter empty: it is not set, or is empty'],
    [{ secretsManager: 'absent' }, 'Secrets Manager secret absent: not found'],
    [{ secretsManager: 'text', key: 'token' }, 'with the text member "token"'],
  ])('%j is unavailable, and the log says why', async (ref, cause) => {
    const { gate, used } = await setUp(ref, { empty: '', text: 'hunter2' });
    expect([await used(), gate.log[0].cause]).toEqual(['secrets_unavailable', expect.stringContaining(cause)]);
    expect(JSON.stringify(gate.log)).not.toContain('hunter2');
  });
});
