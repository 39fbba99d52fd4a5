import type { Assembly } from '../../lib/assemble.ts';
import { Refused } from '../../lib/errors.ts';
import { type JsonObject, textOf } from '../../lib/json.ts';
import type { Credentials } from '../../lib/net/basic-auth.ts';
import { optionalText } from '../../lib/scopes/request.ts';
import { bodyOf, formOf, jsonOf, saysJson } from '../common/body.ts';
import { basicCredentialsIn, endpointHandler } from '../common/endpoint.ts';
import { headerValues } from '../common/headers.ts';

/** `POST /introspect` (RFC 7662). */
export function introspectHandler(assembly: Assembly) {
  const { engine, callers } = assembly;
  const fieldsOf = (event: unknown) => (saysJson(event) ? jsonOf : formOf)(bodyOf(event));

  return endpointHandler(assembly, {
    entry: 'introspect',
    refusedToken: { active: false },
    async answer(event, call) {
      const basic = basicCredentialsIn(event);
      await callers.admit(basic.length > 0 ? basic : postedCredentials(() => fieldsOf(event)), 'introspect', call);
      const fields = fieldsOf(event);
      const token = optionalText(fields, 'token');
      if (token === undefined) throw new Refused('request_invalid', 'token is missing');
      return engine.introspect(
        { token, hint: optionalText(fields, 'hint') ?? headerValues(event, 'x-token-hint')[0] },
        call,
      );
    },
  });
}

/** `client_secret_post`, which is what openid-client sends unless told otherwise. */
function postedCredentials(read: () => JsonObject): Credentials[] {
  try {
    const fields = read();
    const [id, secret] = [textOf(fields.client_id), textOf(fields.client_secret)];
    return id && secret ? [{ id, secret }] : [];
  } catch {
    return [];
  }
}
