import type { Clock } from './clock.ts';
import type { Http } from './net/http.ts';
import type { Secrets } from './secrets/secrets.ts';

/** The outside world, as the parts of the engine are given it. */
export interface Services {
  readonly now: Clock;
  readonly http: Http;
  readonly secrets: Secrets;
}
