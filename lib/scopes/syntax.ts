import { Refused } from '../errors.ts';
import { LIMITS } from '../limits.ts';

/** RFC 6749 §3.3. Beyond this, a scope is an opaque string: no part of one means anything. */
export function isScope(value: unknown): value is string {
  return typeof value === 'string' && value.length <= LIMITS.scopeBytes && /^[\x21\x23-\x5b\x5d-\x7e]+$/.test(value);
}

/** The distinct scopes of a request, in the order first asked. */
export function parseScopes(value: unknown): string[] {
  if (typeof value !== 'string' && !Array.isArray(value)) {
    throw new Refused('request_invalid', 'scope must be a space-separated string or an array of strings');
  }
  const scopes: unknown[] = [...new Set(typeof value === 'string' ? value.split(' ').filter(Boolean) : value)];
  if (scopes.length > LIMITS.scopes)
    throw new Refused('scope_invalid', `the request is over the limit of ${LIMITS.scopes} scopes`);
  if (scopes.every(isScope)) return scopes;
  const rule = `1 to ${LIMITS.scopeBytes} bytes of printable ASCII, with no space, double quote or backslash`;
  throw new Refused('scope_invalid', `scope number ${scopes.findIndex((scope) => !isScope(scope)) + 1} is not ${rule}`);
}
