import { existsSync, readFileSync } from 'node:fs';
import { type Assembly, assemble } from '../../lib/assemble.ts';
import { embeddedMetrics } from '../../lib/audit/metrics.ts';
import { digest } from '../../lib/cache/memory-cache.ts';
import { withPoliciesBeside } from '../../lib/config/policies-path.ts';
import type { Config } from '../../lib/config/schema.ts';
import { VALIDATED_FILE, VARIABLES } from '../../lib/config/variables.ts';
import { youngGenerationLimiter } from './young-generation.ts';

/** The very text that synth validated for this bundle is not validated again, which spares loading zod. */
export async function configBeside(bundleFolder: string): Promise<Config> {
  const file = process.env[VARIABLES.config] ?? `${bundleFolder}/config.json`;
  const stamp = `${bundleFolder}/${VALIDATED_FILE}`;
  if (existsSync(stamp) && existsSync(file)) {
    const text = readFileSync(file, 'utf8');
    if (digest(text) === readFileSync(stamp, 'utf8')) return withPoliciesBeside(file, JSON.parse(text));
  }
  const { loadJsonConfig } = await import('../../lib/config/load-json.ts');
  return loadJsonConfig(file, process.env);
}

/** Builds a function's engine from its environment. A bad configuration or policy stops the function from starting. */
export async function start(bundleFolder: string, { asksPdp = true } = {}): Promise<Assembly> {
  const { env } = process;
  const format = embeddedMetrics(env[VARIABLES.service] ?? 'scopegate');
  const limitYoungGeneration = youngGenerationLimiter();
  const assembly = assemble(await configBeside(bundleFolder), {
    env,
    tables: { identities: env[VARIABLES.identityTable], tokens: env[VARIABLES.tokenTable] },
    audit(record, call) {
      // Not console.log, which Lambda would prefix or wrap.
      process.stdout.write(`${format(record, call)}\n`);
      limitYoungGeneration();
    },
  });
  if (asksPdp) await assembly.pdp?.load?.();
  return assembly;
}
