import { Ajv } from 'ajv';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { configJsonSchema } from '../../lib/config/json-schema.ts';
import { codeBlocks, readProjectFile } from '../support/files.ts';

const shipped = JSON.parse(readProjectFile('config/schema.json'));

it('the shipped JSON Schema is up to date (npm run schema)', () => {
  expect(shipped).toEqual(configJsonSchema());
});

it('the JSON Schema takes the samples, and refuses a misspelt key', () => {
  const validate = new Ajv({ strict: false }).compile(shipped);
  const samples = [
    ...['dev', 'staging', 'prod'].map((name) => readProjectFile(`config/${name}.yaml`)),
    ...codeBlocks('docs/providers.md', 'yaml').map(({ code }) => code),
  ];
  for (const sample of [...samples, 'providers: { a: { issuer: x, validation: { jwksUri: y } } }']) {
    expect(validate(parse(sample)) || validate.errors).toBe(true);
  }
  expect(validate({ providers: { a: { isuer: 'x' } } })).toBe(false);
});
