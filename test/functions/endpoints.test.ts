import { createClient, RequestRefused, Unavailable } from 'scopegate/client';
import { startGateway } from 'scopegate/local';
import { describe, expect, it, onTestFinished } from 'vitest';
import { introspectHandler } from '../../functions/introspect/handler.ts';
import { createHttp } from '../../lib/net/http.ts';
import { ALICE, BASIC, CALLERS, makeHandler, SECRET } from '../support/gate.ts';
import { startIssuer } from '../support/issuer.ts';
import { startPdp } from '../support/pdp.ts';
import { json, startServer } from '../support/server.ts';

async function setUp() {
  const [issuer, pdp, log] = [await startIssuer(), await startPdp(), []];
  const callers = { ...CALLERS, reader: { secret: { env: 'SECRET' }, allow: 'introspect' } };
  const config = { providers: { corp: issuer.provider() }, pdp: pdp.config(), callers };
  const gateway = await startGateway(config, { env: { SECRET }, audit: (record) => log.push(record) });
  onTestFinished(gateway.close);
  async function post(path, body, headers = {}) {
    const text = typeof body === 'string' ? body : JSON.stringify(body);
    const reply = await createHttp()({
      url: gateway.url + path,
      body: text,
      headers: { authorization: BASIC, ...headers },
    });
    return { ...reply, body: JSON.parse(reply.body) };
  }
  return { issuer, pdp, log, config, post, url: gateway.url };
}

describe.each([
  ['/introspect', 'token=x'],
  ['/scopes/evaluate', { subject: ALICE, scope: 'a' }],
])('POST %s', (path, body) => {
  const basic = (text) => `Basic ${btoa(text)}`;

  it.each([
    '',
    'Bearer x',
    'Basic !',
    basic('server'),
    basic('server:'),
    basic('server:wrong'),
    basic(`constructor:${SECRET}`),
    basic('%:%'),
  ])('refuses the caller "%s"', async (authorization) => {
    const { post } = await setUp();
    expect(await post(path, body, { authorization })).toMatchObject({
      status: 401,
      body: { error: 'invalid_client' },
      headers: { 'www-authenticate': 'Basic realm="scopegate"' },
    });
  });

  it('takes plain and form-encoded credentials, forbids caching, and echoes only a well-formed request id', async () => {
    const { post, log } = await setUp();
    const encoded = basic(`server:${new URLSearchParams({ s: SECRET }).toString().slice(2)}`);
    expect(await post(path, body, { 'x-request-id': 'r-1' })).toMatchObject({
      status: 200,
      headers: { 'cache-control': 'no-store', 'x-request-id': 'r-1' },
    });
    const odd = await post(path, body, { authorization: encoded, 'x-request-id': '<script> x' });
    expect([odd.status, odd.headers['x-request-id']]).toEqual([200, undefined]);
    expect(log).toMatchObject([
      { requestId: 'r-1', caller: 'server' },
      { requestId: expect.stringMatching(/^[\w-]{36}$/) },
    ]);
  });

  it('names the limit that a body is over', async () => {
    const { post } = await setUp();
    expect(await post(path, 'x'.repeat(256 * 1024 + 1))).toMatchObject({
      status: 400,
      body: { error: 'invalid_request', error_description: expect.stringContaining('262144') },
    });
  });
});

describe('/introspect', () => {
  it('says exactly {"active":false} of a refused token, and 503 when it cannot tell', async () => {
    const { issuer, post } = await setUp();
    await issuer.fail('500');
    expect(await post('/introspect', `token=${await issuer.token()}`)).toMatchObject({
      status: 503,
      body: { error: 'temporarily_unavailable' },
    });
    await issuer.recover();
    for (const token of [await issuer.token({ exp: 1 }), 'x'.repeat(20_000)])
      expect((await post('/introspect', `token=${token}`)).body).toEqual({ active: false });
  });

  it.each(['', 'token=', 'token=a&token=b'])('refuses the form "%s"', async (form) => {
    expect(await (await setUp()).post('/introspect', form)).toMatchObject({
      status: 400,
      body: { error: 'invalid_request' },
    });
  });

  it('takes a REST proxy event too', async () => {
    const { issuer, config } = await setUp();
    const { handler } = makeHandler(config, introspectHandler);
    const event = { httpMethod: 'POST', headers: { Authorization: BASIC }, body: `token=${await issuer.token()}` };
    expect(JSON.parse((await handler(event)).body).active).toBe(true);
    expect((await handler({ ...event, httpMethod: 'GET' })).statusCode).toBe(400);
  });
});

describe('/scopes/evaluate', () => {
  const many = (count) => Array.from({ length: count }, (_, index) => `s${index}`);

  it('answers 200 also when all are denied, and for as many as 1,000 scopes', async () => {
    const { post } = await setUp();
    const denied = await post('/scopes/evaluate', { subject: ALICE, scope: ['x.admin'], client_id: null });
    expect([denied.status, denied.body]).toEqual([200, { decisions: { 'x.admin': false }, scope: '' }]);
    expect((await post('/scopes/evaluate', { subject: ALICE, scope: many(1000) })).body.scope).toBe(
      many(1000).join(' '),
    );
  });

  it('forbids a caller that lacks the right', async () => {
    const reply = await (await setUp()).post(
      '/scopes/evaluate',
      {},
      { authorization: `Basic ${btoa(`reader:${SECRET}`)}` },
    );
    expect(reply.status).toBe(403);
  });

  it.each([
    ['{', 'invalid_request'],
    ['[]', 'invalid_request'],
    [`{"context":${'{"a":'.repeat(40)}1${'}'.repeat(41)}`, 'invalid_request'],
    [{ scope: 'a' }, 'invalid_request'],
    [{ subject: ALICE }, 'invalid_request'],
    [{ subject: ALICE, token: 't', scope: 'a' }, 'invalid_request'],
    [{ token: 't', scopes: 'a' }, 'invalid_request'],
    [{ subject: { type: 'user', id: 7 }, scope: 'a' }, 'invalid_request'],
    [{ subject: { ...ALICE, properties: { 'scopegate.context': {} } }, scope: 'a' }, 'invalid_request'],
    [{ subject: ALICE, scope: 7 }, 'invalid_request'],
    [{ subject: ALICE, scope: ['a b'] }, 'invalid_scope'],
    [{ subject: ALICE, scope: 'a\nb' }, 'invalid_scope'],
    [{ subject: ALICE, scope: 'x'.repeat(257) }, 'invalid_scope'],
    [{ subject: ALICE, scope: many(1001) }, 'invalid_scope'],
    [{ token: 'junk' }, 'invalid_grant'],
  ])('case %#: refuses a bad request without asking the PDP', async (body, error) => {
    const { pdp, post } = await setUp();
    expect(await post('/scopes/evaluate', body)).toMatchObject({ status: 400, body: { error } });
    expect(pdp.requests).toEqual([]);
  });
});

describe('the typed client', () => {
  it('returns results, and throws typed errors', async () => {
    const { issuer, pdp, url } = await setUp();
    const client = createClient({ url: `${url}/`, caller: 'server', secret: SECRET });
    expect(await client.introspect(await issuer.token())).toMatchObject({ active: true, identity: ALICE });
    expect(await client.introspect('junk')).toEqual({ active: false });
    expect((await client.evaluateScopes({ subject: ALICE, scope: 'a x.admin' }, { requestId: 'r-9' })).scope).toBe('a');
    expect(pdp.requests[0].headers['x-request-id']).toBe('r-9');
    await expect(client.evaluateScopes({ token: 'junk' })).rejects.toMatchObject({
      constructor: RequestRefused,
      error: 'invalid_grant',
    });
    await expect(createClient({ url, caller: 'server', secret: 'wrong' }).introspect('t')).rejects.toMatchObject({
      error: 'invalid_client',
      status: 401,
    });
    await pdp.fail('500');
    await expect(client.evaluateScopes({ subject: ALICE, scope: 'a' })).rejects.toThrow(Unavailable);
  });

  it.each(['hang', 'garbage', 'redirect', 'connection refused', undefined])(
    'takes an endpoint that gives %s for unavailable',
    async (fault) => {
      const server = await startServer(() => json({ active: 'true', decisions: { a: 'true' }, scope: 'a' }));
      await server.fail(fault);
      const client = createClient({ url: server.url, caller: 'a', secret: 'b', timeoutMs: 200 });
      await expect(client.introspect('t')).rejects.toThrow(Unavailable);
      await expect(client.evaluateScopes({ subject: ALICE, scope: 'a' })).rejects.toThrow(Unavailable);
    },
  );
});
