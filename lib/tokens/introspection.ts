import type { ValidationConfig } from '../config/schema.ts';
import { Refused, Unavailable } from '../errors.ts';
import type { JsonObject } from '../json.ts';
import { basicAuthorization } from '../net/basic-auth.ts';
import type { HttpReply, HttpRequest } from '../net/http.ts';
import { readObject } from '../net/replies.ts';

// RFC 7662 §2.

type Client = Pick<Extract<ValidationConfig, { type: 'introspection' }>, 'clientId' | 'authMethod'>;

export function introspectionRequest(url: string, token: string, client: Client, secret: string): HttpRequest {
  const form = new URLSearchParams({ token, token_type_hint: 'access_token' });
  const headers: Record<string, string> = { 'content-type': 'application/x-www-form-urlencoded' };
  if (client.authMethod === 'client_secret_basic') {
    headers.authorization = basicAuthorization(client.clientId, secret);
  } else {
    form.set('client_id', client.clientId);
    form.set('client_secret', secret);
  }
  return { url, headers, body: form.toString() };
}

export function readIntrospection(reply: HttpReply): JsonObject {
  const { active, ...claims } = readObject('introspection', reply);
  if (active === false || active === 'false')
    throw new Refused('token_inactive', 'the provider says the token is not active');
  if (active !== true || claims.error)
    throw new Unavailable('introspection', 'the reply says neither active: true nor active: false');
  return claims;
}

/** The reply over the JWT's claims. A null in it says nothing, and must not erase the JWT's `exp` or `cnf`. */
export function joinIntrospection(token: JsonObject, reply: JsonObject): JsonObject {
  const scopes = reply.scp ? { scope: undefined } : {};
  return { ...token, ...scopes, ...Object.fromEntries(Object.entries(reply).filter(([, value]) => value !== null)) };
}
