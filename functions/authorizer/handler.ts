import type { Assembly } from '../../lib/assemble.ts';
import { callFor, type Handler, handlerOf } from '../common/invocation.ts';
import { kindOf, requestOf } from './event.ts';
import { type AuthorizerReply, allow, refuse } from './reply.ts';

/** The API Gateway authorizer, for REST, HTTP and WebSocket APIs. */
export function authorizerHandler({ engine, config: { gateway } }: Assembly): Handler<AuthorizerReply> {
  return handlerOf(
    (event, context) => {
      const call = callFor(event, context);
      return engine.decide('authorizer', call, async () => {
        const kind = kindOf(event);
        return allow(await engine.authorize(requestOf(event, kind), call), event, kind, gateway);
      });
    },
    (failure, event) => refuse(failure, event, gateway),
  );
}
