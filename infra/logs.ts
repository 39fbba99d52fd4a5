import { RemovalPolicy, Stack } from 'aws-cdk-lib';
import { PolicyStatement, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import type { IKey } from 'aws-cdk-lib/aws-kms';
import { LogGroup, type RetentionDays } from 'aws-cdk-lib/aws-logs';
import type { Construct } from 'constructs';

export type LogGroupMaker = (scope: Construct) => LogGroup;

export function logGroupMaker(
  owner: Construct,
  days: RetentionDays,
  protect: boolean,
  encryptionKey: IKey | undefined,
): LogGroupMaker {
  const stack = Stack.of(owner);
  encryptionKey?.addToResourcePolicy(
    new PolicyStatement({
      principals: [new ServicePrincipal(`logs.${stack.region}.amazonaws.com`)],
      actions: ['kms:Encrypt', 'kms:Decrypt', 'kms:ReEncrypt*', 'kms:GenerateDataKey*', 'kms:DescribeKey'],
      resources: ['*'],
      conditions: {
        ArnLike: {
          'kms:EncryptionContext:aws:logs:arn': stack.formatArn({ service: 'logs', resource: 'log-group:*' }),
        },
      },
    }),
  );
  const removalPolicy = protect ? RemovalPolicy.RETAIN : RemovalPolicy.DESTROY;
  return (scope) => new LogGroup(scope, 'Logs', { retention: days, encryptionKey, removalPolicy });
}
