import { dirname, resolve } from 'node:path';
import type { Config } from './schema.ts';

/** A policy path is relative to the file that names it. */
export function withPoliciesBeside(file: string, config: Config): Config {
  if (config.pdp?.type !== 'cedar') return config;
  return { ...config, pdp: { ...config.pdp, policies: resolve(dirname(file), config.pdp.policies) } };
}
