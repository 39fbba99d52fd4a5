import { Stack, Token } from 'aws-cdk-lib';
import { PolicyStatement } from 'aws-cdk-lib/aws-iam';
import type { Construct } from 'constructs';
import type { SecretRef } from '../lib/config/schema.ts';

/** Leave to read exactly these secrets. */
export function secretStatements(scope: Construct, refs: readonly SecretRef[]): PolicyStatement[] {
  const stack = Stack.of(scope);
  const secrets = refs.flatMap(({ secretsManager: name }) => (name ? secretArns(stack, name) : []));
  const parameters = refs.flatMap(({ ssm: name }) => (name ? parameterArn(stack, name) : []));
  const grants = { 'secretsmanager:GetSecretValue': secrets, 'ssm:GetParameter': parameters };
  return Object.entries(grants)
    .filter(([, resources]) => resources.length > 0)
    .map(([action, resources]) => new PolicyStatement({ actions: [action], resources: [...new Set(resources)] }));
}

/** A secret's full ARN ends in six random characters. */
function secretArns(stack: Stack, name: string): string[] {
  if (Token.isUnresolved(name)) {
    if (JSON.stringify(stack.resolve(name)).includes('Fn::Split'))
      throw new Error('give a secret by its secretArn, not its secretName');
    return [name, `${name}-??????`];
  }
  if (name.startsWith('arn:')) return [name, `${name}-??????`];
  return [`${stack.formatArn({ service: 'secretsmanager', resource: 'secret' })}:${literal(name)}-??????`];
}

function parameterArn(stack: Stack, name: string): string {
  if (Token.isUnresolved(name) && 'Ref' in stack.resolve(name))
    throw new Error('give a parameter by its parameterArn, not its parameterName');
  if (Token.isUnresolved(name) || name.startsWith('arn:')) return name;
  // A version or a label after a colon is no part of the parameter's ARN.
  return stack.formatArn({
    service: 'ssm',
    resource: 'parameter',
    resourceName: literal(name).replace(/^\/|:.*$/g, ''),
  });
}

function literal(name: string): string {
  if (/[*?$]/.test(name))
    throw new Error(`the secret name ${JSON.stringify(name)} would be a wildcard in a policy: correct it`);
  return name;
}
