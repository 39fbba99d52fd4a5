import * as z from 'zod/mini';
import { configSchema } from './schema.ts';

const USUAL_TYPES = ['jwks', 'authzen'];

/** The JSON Schema for editors. It knows the keys and their kinds; the rules between keys are `scopegate check`'s. */
export function configJsonSchema(): object {
  const schema = z.toJSONSchema(configSchema, { io: 'input', target: 'draft-7' });
  return { ...JSON.parse(JSON.stringify(schema), asWritten), title: 'scopegate configuration' };
}

/** Adds the shorthands that the validator expands before zod sees them. */
function asWritten(_key: string, node: z.core.JSONSchema.JSONSchema | null): unknown {
  if (node?.type === 'array' && node.items) return { anyOf: [node, node.items] };
  const type = node?.properties?.type;
  if (typeof type === 'object' && USUAL_TYPES.includes(String(type.const))) {
    return { ...node, required: node?.required?.filter((key) => key !== 'type') };
  }
  return node;
}
