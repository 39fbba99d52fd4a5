import type { PdpConfig } from '../config/schema.ts';
import type { Services } from '../services.ts';
import { AuthzenPdp } from './authzen.ts';
import { withBreaker } from './breaker.ts';
import { cedarPdp } from './cedar.ts';
import { withDecisionCache } from './decision-cache.ts';
import type { Pdp } from './pdp.ts';

export function createPdp(config: PdpConfig, services: Services): Pdp {
  const remote = config.type === 'authzen';
  const pdp = remote
    ? withBreaker(new AuthzenPdp(config, services), config.breaker, services.now)
    : cedarPdp(config.policies);
  const staleTtl = remote ? config.staleTtl : 0;
  return config.cacheTtl > 0 || staleTtl > 0 ? withDecisionCache(pdp, config.cacheTtl, staleTtl, services.now) : pdp;
}
