export const FUNCTIONS = ['authorizer', 'introspect', 'scopes', 'cognito', 'identity-events'] as const;
export type FunctionName = (typeof FUNCTIONS)[number];

/** The files of a bundle that are loaded on first use. A stack ships only those that its configuration can need. */
export const LAZY_FILES = {
  validation: ['load-json.mjs'],
  dynamodb: ['dynamodb.mjs'],
  secretsManager: ['secrets-manager.mjs'],
  ssm: ['ssm.mjs'],
  cedar: ['cedar-engine.mjs', 'cedar_wasm_bg.wasm'],
} as const;
