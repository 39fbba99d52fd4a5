import type { Assembly } from '../../lib/assemble.ts';
import { bodyOf, jsonOf } from '../common/body.ts';
import { basicCredentialsIn, endpointHandler } from '../common/endpoint.ts';
import { headerValues } from '../common/headers.ts';

/** `POST /scopes/evaluate`. */
export function scopesHandler(assembly: Assembly) {
  const { engine, callers } = assembly;
  return endpointHandler(assembly, {
    entry: 'scopes',
    async answer(event, call) {
      await callers.admit(basicCredentialsIn(event), 'evaluate', call);
      const request = jsonOf(bodyOf(event));
      return engine.evaluateScopes({ ...request, hint: request.hint ?? headerValues(event, 'x-token-hint')[0] }, call);
    },
  });
}
