import { type Stack, Token } from 'aws-cdk-lib';

const TOKENS = /\$\{Token\[[^\]]+\]\}/g;

/**
 * Whether a configured value is an ARN rather than a name. One that is wholly a token has to be an ARN, as a policy
 * cannot be written for "either". `looksLikeName` spots the usual slip in the token's resolved form.
 */
export function isArn(stack: Stack, value: string, looksLikeName: RegExp, remedy: string): boolean {
  if (/[*?$]/.test(value.replace(TOKENS, ''))) {
    throw new Error(`the name ${JSON.stringify(value)} would be a wildcard in a policy: correct it`);
  }
  if (!Token.isUnresolved(value) || value.replace(TOKENS, '') !== '') return value.startsWith('arn:');
  const resolved: unknown = stack.resolve(value);
  if (typeof resolved === 'string') return resolved.startsWith('arn:');
  if (looksLikeName.test(JSON.stringify(resolved))) throw new Error(remedy);
  return true;
}
