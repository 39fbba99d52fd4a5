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

  return endpointHandler(assembly, {
    entry: 'introspect',
    refusedToken: { active: false },
    async answer(event, call) {
      const basic = basicCredentialsIn(event);
      const posted = basic.length > 0 ? undefined : readableFields(event);
      await callers.admit(posted ? postedCredentials(posted) : basic, 'introspect', call);
      const fields = posted ?? fieldsOf(event);
      const token = optionalText(fields, 'token');
      if (token === undefined) throw new Refused('request_invalid', 'token is missing');
      return engine.introspect(
        { token, hint: optionalText(fields, 'hint') ?? headerValues(event, 'x-token-hint')[0] },
        call,
      );
    },
  });
}

function fieldsOf(event: unknown): JsonObject {
  return (saysJson(event) ? jsonOf : formOf)(bodyOf(event));
}

/** A caller is told what is wrong with its body only once it is known. */
function readableFields(event: unknown): JsonObject | undefined {
  try {
    return fieldsOf(event);
  } catch {
    return undefined;
  }
}

/** `client_secret_post`, which is what openid-client sends unless told otherwise. */
function postedCredentials(fields: JsonObject): Credentials[] {
  const [id, secret] = [textOf(fields.client_id), textOf(fields.client_secret)];
  return id && secret ? [{ id, secret }] : [];
}
