import { randomUUID, sign } from 'node:crypto';

export const ISSUER = 'https://login.example.com/';
export const AUDIENCE = 'https://api.example.com';

const encode = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');

/** A token of ordinary size. It is signed synchronously, as the benchmarks need very many. */
export function tokenOf(privateKey, claims = {}, kid = 'k1') {
  const now = Math.floor(Date.now() / 1000);
  const alg = privateKey.asymmetricKeyType === 'rsa' ? 'RS256' : 'ES256';
  const usual = {
    iss: ISSUER,
    aud: AUDIENCE,
    sub: randomUUID(),
    jti: randomUUID(),
    client_id: 'shop',
    email: 'alice@example.com',
  };
  const signed = `${encode({ alg, kid, typ: 'at+jwt' })}.${encode({ ...usual, scope: 'orders.read orders.write', iat: now, exp: now + 3600, ...claims })}`;
  return `${signed}.${sign('sha256', Buffer.from(signed), { key: privateKey, dsaEncoding: 'ieee-p1363' }).toString('base64url')}`;
}

/** An HTTP API 2.0 event, as JSON text: Lambda too parses each event afresh. */
export function eventOf(credentials, path = '/orders/7', body = undefined) {
  const method = body ? 'POST' : 'GET';
  return JSON.stringify({
    version: '2.0',
    type: 'REQUEST',
    routeArn: `arn:aws:execute-api:eu-west-1:123456789012:abc123/$default/${method}${path}`,
    routeKey: '$default',
    rawPath: path,
    headers: {
      accept: '*/*',
      authorization: `${body ? 'Basic' : 'Bearer'} ${credentials}`,
      host: 'api.example.com',
      'user-agent': 'bench',
      'x-forwarded-for': '127.0.0.1',
    },
    requestContext: { stage: '$default', requestId: 'Kx3fYg8ADoEEJbw=', http: { method, path } },
    body,
  });
}
