import { ArnFormat, Names, Reference, Stack, Tokenization } from 'aws-cdk-lib';
import { ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import { type CfnFunction, type IFunction, Function as LambdaFunction } from 'aws-cdk-lib/aws-lambda';
import type { Construct } from 'constructs';
import { ALIAS, type ScopegateFunction } from './function.ts';

// An API or a pool depends on the function that it invokes. If the function's configuration also refers to it, or to
// its stack, that is a cycle. It is broken by having the invoker spell out the function's ARN, which refers to nothing.

export function refersTo(variables: Readonly<Record<string, string>>, stack: Stack): boolean {
  const tokens = Object.values(variables).flatMap((value) => Tokenization.reverseString(value).tokens);
  return tokens.some((token) => Reference.isReference(token) && token.target.node.scopes.includes(stack));
}

export function uniqueName(scope: Construct, maxLength: number): string {
  return Names.uniqueResourceName(scope, { maxLength, separator: '-', allowedSpecialCharacters: '-' });
}

export function fixName(fn: ScopegateFunction): string {
  const name = uniqueName(fn, 64);
  (fn.lambda.node.defaultChild as CfnFunction).functionName = name;
  return name;
}

export function allowInvoker(fn: ScopegateFunction, id: string, service: string, sourceArn: string): void {
  fn.target.addPermission(id, { principal: new ServicePrincipal(`${service}.amazonaws.com`), sourceArn });
}

/** The function by its spelt-out ARN. The permission to invoke it is made beside the function. */
export function byName(fn: ScopegateFunction, invoker: Construct, service: string, sourceArn: string): IFunction {
  allowInvoker(fn, Names.nodeUniqueId(invoker.node), service, sourceArn);
  const resourceName = fixName(fn) + (fn.target === fn.lambda ? '' : `:${ALIAS}`);
  const arn = { service: 'lambda', resource: 'function', resourceName, arnFormat: ArnFormat.COLON_RESOURCE_NAME };
  const functionArn = Stack.of(invoker).formatArn(arn);
  return LambdaFunction.fromFunctionAttributes(invoker, 'ScopegateFunction', {
    functionArn,
    sameEnvironment: false,
    skipPermissions: true,
  });
}

/** The function by reference, imported so that the permission to invoke it is made beside the invoker. */
export function byReference(fn: ScopegateFunction, invoker: Construct): IFunction {
  return LambdaFunction.fromFunctionAttributes(invoker, 'ScopegateFunction', {
    functionArn: fn.target.functionArn,
    sameEnvironment: true,
  });
}
