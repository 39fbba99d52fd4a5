import { type Clock, isWithin } from '../clock.ts';
import type { AuthzenConfig } from '../config/schema.ts';
import { Unavailable } from '../errors.ts';
import type { Pdp } from './pdp.ts';

/**
 * The PDP is up, and rejects one question or has no decision for it. Were these counted, one user could open the
 * breaker on everybody.
 */
const QUESTION_REJECTED = [200, 400, 413, 422];

/** Fails fast after `failures` in a row, and lets one probe through each `cooldown` until one succeeds. */
export function withBreaker(pdp: Pdp, { failures: limit, cooldown }: AuthzenConfig['breaker'], now: Clock): Pdp {
  let failures = 0;
  let lastTriedAt = 0;
  return {
    async evaluate(question, call, learn) {
      if (failures >= limit) {
        if (isWithin(now(), lastTriedAt, cooldown * 1000)) {
          throw new Unavailable('pdp', `not asked: the circuit breaker is open after ${failures} failures in a row`);
        }
        lastTriedAt = now();
      }
      const hadTime = call.remainingMs >= 1;
      try {
        const answers = await pdp.evaluate(question, call, learn);
        failures = 0;
        return answers;
      } catch (error) {
        if (hadTime && error instanceof Unavailable && error.dependency === 'pdp') {
          failures = QUESTION_REJECTED.includes(error.status ?? 0) ? 0 : failures + 1;
          lastTriedAt = now();
        }
        throw error;
      }
    },
  };
}
