import { type Assembly, assemble } from '../../lib/assemble.ts';
import { embeddedMetrics } from '../../lib/audit/metrics.ts';
import { loadDeployedConfig, VARIABLES } from '../../lib/config/deployed.ts';
import type { Config } from '../../lib/config/schema.ts';

export function configBeside(bundleFolder: string): Config {
  return loadDeployedConfig(process.env[VARIABLES.config] ?? `${bundleFolder}/config.json`, process.env);
}

/** Builds a function's engine from its environment. A bad configuration or policy stops the function from starting. */
export async function start(bundleFolder: string, { asksPdp = true } = {}): Promise<Assembly> {
  const { env } = process;
  const format = embeddedMetrics(env[VARIABLES.service] ?? 'scopegate');
  const assembly = assemble(configBeside(bundleFolder), {
    env,
    tables: { identities: env[VARIABLES.identityTable], tokens: env[VARIABLES.tokenTable] },
    // Not console.log, which Lambda would prefix or wrap.
    audit: (record, call) => process.stdout.write(`${format(record, call)}\n`),
  });
  if (asksPdp) await assembly.pdp?.load?.();
  return assembly;
}
