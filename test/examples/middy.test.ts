import { expect, it, onTestFinished, vi } from 'vitest';
import { guardedHandler } from '../../examples/middy/handler.ts';
import { proxyEvent } from '../support/events.ts';
import { startIssuer } from '../support/issuer.ts';

it('the Middy example greets whoever the token names, and logs to standard output', async () => {
  const issuer = await startIssuer();
  const write = vi.spyOn(process.stdout, 'write').mockReturnValue(true);
  onTestFinished(() => write.mockRestore());
  const handler = guardedHandler({ providers: { corp: issuer.provider() }, routes: [{ route: 'GET /' }] });
  const reply = await handler(proxyEvent('GET', '/', { authorization: `Bearer ${await issuer.token()}` }), {});
  expect([reply.body, JSON.parse(write.mock.calls[0][0]).entry]).toEqual(['Hello, alice', 'middy']);
});

it('the middleware does not start without the Cedar policies that it names', () => {
  const providers = { corp: { issuer: 'https://login.example.com', audience: 'api' } };
  expect(() => guardedHandler({ providers, pdp: { type: 'cedar', policies: 'absent' } })).toThrow('no .cedar file');
});
