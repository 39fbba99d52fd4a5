import { Refused } from '../../lib/errors.ts';
import { isObject, listOf, member } from '../../lib/json.ts';
import { bearerToken } from '../../lib/routes/bearer.ts';
import type { Presented } from '../../lib/tokens/tokens.ts';

/** Every value of a header or query parameter. `name` is in lower case; events keep the client's. */
export function valuesIn(single: unknown, multiple: unknown, name: string): string[] {
  const values: string[] = [];
  for (const map of [single, multiple]) {
    if (!isObject(map)) continue;
    for (const key of Object.keys(map)) {
      if (key.length !== name.length || key.toLowerCase() !== name) continue;
      for (const value of listOf(map[key]))
        if (typeof value === 'string' && !values.includes(value)) values.push(value);
    }
  }
  return values;
}

export function headerValues(event: unknown, name: string): string[] {
  return valuesIn(member(event, 'headers'), member(event, 'multiValueHeaders'), name);
}

/** With two tokens, the backend could act on the one that was not checked. */
export function onlyToken(tokens: readonly (string | undefined)[]): string | undefined {
  if (tokens.length > 1) throw new Refused('token_malformed', 'the request presents more than one token');
  return tokens[0];
}

export function presentedIn(event: unknown): Presented {
  const token = onlyToken(headerValues(event, 'authorization').map(bearerToken));
  return { token, hint: headerValues(event, 'x-token-hint')[0]?.trim() };
}
