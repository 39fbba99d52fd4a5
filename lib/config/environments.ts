import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { ConfigError } from './problems.ts';

/** The file of a named environment: NAME.yaml in `folder`. */
export function environmentFile(folder: string, name: string): string {
  const files = existsSync(folder) ? readdirSync(folder).filter((file) => /^[A-Za-z\d-]+\.ya?ml$/.test(file)) : [];
  const nameOf = (file: string) => file.replace(/\.ya?ml$/, '');
  const file = files.find((candidate) => nameOf(candidate) === name);
  if (file) return join(folder, file);
  const known = files.length > 0 ? `the known ones are ${files.map(nameOf).sort().join(', ')}` : 'there are none';
  throw new ConfigError([{ file: folder, path: [], message: `has no environment ${JSON.stringify(name)}; ${known}` }]);
}
