import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { configJsonSchema } from '../lib/config/json-schema.ts';

writeFileSync(
  join(import.meta.dirname, '../config/schema.json'),
  `${JSON.stringify(configJsonSchema(), undefined, 2)}\n`,
);
