import { Annotations, ArnFormat, Names, Stack } from 'aws-cdk-lib';
import type { RequestAuthorizer, RestApiBase } from 'aws-cdk-lib/aws-apigateway';
import type { HttpApi } from 'aws-cdk-lib/aws-apigatewayv2';
import type { HttpLambdaAuthorizer, WebSocketLambdaAuthorizer } from 'aws-cdk-lib/aws-apigatewayv2-authorizers';
import type { Alarm } from 'aws-cdk-lib/aws-cloudwatch';
import { LambdaVersion, type UserPool, UserPoolOperation } from 'aws-cdk-lib/aws-cognito';
import type { ITable } from 'aws-cdk-lib/aws-dynamodb';
import { ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import { type IFunction, Function as LambdaFunction } from 'aws-cdk-lib/aws-lambda';
import { Topic } from 'aws-cdk-lib/aws-sns';
import { Construct } from 'constructs';
import { tableNames } from '../lib/aws/table.ts';
import type { FunctionName } from '../lib/config/bundles.ts';
import { allSecrets, callerSecrets, usesIdentityStore, usesTokenTable } from '../lib/config/needs.ts';
import { ConfigError } from '../lib/config/problems.ts';
import { issuanceProblems } from '../lib/config/rules.ts';
import type { Config } from '../lib/config/schema.ts';
import { httpAuthorizer, restAuthorizer, webSocketAuthorizer } from './authorizers.ts';
import { Endpoints } from './endpoints.ts';
import { ALIAS, type Deployment, ScopegateFunction } from './function.ts';
import { wireIdentityEvents } from './identity-events.ts';
import { logGroupMaker } from './logs.ts';
import { Monitoring } from './monitoring.ts';
import type { RestAuthorizerOptions, ScopegateProps, UserPoolOptions } from './props.ts';
import { synthConfig } from './synth-config.ts';
import { identityTable, tokenTable } from './tables.ts';

/** The functions, tables, endpoints and alarms that a configuration uses, and nothing else. */
export class Scopegate extends Construct {
  readonly config: Config;
  readonly identityTable: ITable | undefined;
  readonly tokenTable: ITable | undefined;
  /** Serves the two endpoints, when there are `callers`. */
  readonly api: HttpApi | undefined;
  readonly functions: Partial<Record<FunctionName, ScopegateFunction>> = {};
  readonly #deployment: Deployment;
  readonly #monitoring: Monitoring;

  constructor(scope: Construct, id: string, props: ScopegateProps) {
    super(scope, id);
    const synth = synthConfig(props.config);
    const { config } = synth;
    const { deploy } = config;
    const { environmentName, encryptionKey, protect = deploy?.protect ?? true } = props;
    if (environmentName !== undefined && !/^[A-Za-z\d-]{1,32}$/.test(environmentName)) {
      throw new Error('environmentName must be 1 to 32 letters, digits or hyphens');
    }
    const names = environmentName === undefined ? undefined : tableNames(environmentName);
    const service = environmentName ? `scopegate-${environmentName}` : this.#uniqueName(48);

    this.config = config;
    this.identityTable = usesIdentityStore(config)
      ? (props.identityTable ??
        identityTable(this, { tableName: names?.identities, encryptionKey, protect, stream: Boolean(config.events) }))
      : undefined;
    this.tokenTable = usesTokenTable(config)
      ? tokenTable(this, { tableName: names?.tokens, encryptionKey })
      : undefined;
    this.#deployment = {
      ...props,
      ...synth,
      service,
      identityTable: this.identityTable,
      tokenTable: this.tokenTable,
      memorySize: props.memorySize ?? deploy?.memory,
      provisionedConcurrency: props.provisionedConcurrency ?? deploy?.provisionedConcurrency,
      makeLogGroup: logGroupMaker(this, props.logRetention ?? deploy?.logRetentionDays ?? 90, protect, encryptionKey),
    };
    const topic =
      props.alarmTopic ?? (deploy?.alarmTopic ? Topic.fromTopicArn(this, 'AlarmTopic', deploy.alarmTopic) : undefined);
    this.#monitoring = new Monitoring(this, service, topic);

    if (config.routes.length > 0) this.#function('authorizer');
    this.api = this.#addEndpoints(props.throttle ?? deploy?.throttle ?? { rate: 100, burst: 200 });
    if (config.events) {
      const queue = wireIdentityEvents(
        this.#function('identity-events'),
        this.identityTable,
        config.events.bus,
        encryptionKey,
      );
      this.#monitoring.watchDeadLetters(queue);
    }
    this.#warn();
  }

  get alarms(): readonly Alarm[] {
    return this.#monitoring.alarms;
  }

  /** An authorizer for a REST API's methods. It also adds the gateway responses that carry the challenges. */
  restAuthorizer(api: RestApiBase, options: RestAuthorizerOptions = {}): RequestAuthorizer {
    return restAuthorizer(api, this.#authorizer(), this.config, options);
  }

  /** An authorizer for the routes of one HTTP API. */
  httpAuthorizer(): HttpLambdaAuthorizer {
    return httpAuthorizer('Scopegate', this.#authorizer(), this.config);
  }

  /** An authorizer for the `$connect` route of one WebSocket API. */
  webSocketAuthorizer(): WebSocketLambdaAuthorizer {
    return webSocketAuthorizer('Scopegate', this.#authorizer());
  }

  /** Makes scopegate the pool's pre token generation trigger, with event version V3_0. */
  attachToUserPool(
    pool: UserPool,
    { byName = Object.keys(this.#deployment.variables).length > 0 }: UserPoolOptions = {},
  ): void {
    const trigger = byName ? this.#triggerByName(pool) : this.#trigger().target;
    pool.addTrigger(UserPoolOperation.PRE_TOKEN_GENERATION_CONFIG, trigger, LambdaVersion.V3_0);
  }

  /** Creates the trigger and lets a pool invoke it, without changing the pool: for one that is managed elsewhere. */
  allowUserPool(id: string, userPoolArn: string): IFunction {
    const { target } = this.#trigger();
    target.addPermission(`Cognito${id}`, {
      principal: new ServicePrincipal('cognito-idp.amazonaws.com'),
      sourceArn: userPoolArn,
    });
    return target;
  }

  #triggerByName(pool: UserPool): IFunction {
    this.allowUserPool(Names.nodeUniqueId(pool.node), pool.userPoolArn);
    const resourceName = this.#triggerName() + (this.#deployment.provisionedConcurrency ? `:${ALIAS}` : '');
    const functionArn = Stack.of(pool).formatArn({
      service: 'lambda',
      resource: 'function',
      resourceName,
      arnFormat: ArnFormat.COLON_RESOURCE_NAME,
    });
    return LambdaFunction.fromFunctionAttributes(pool, 'ScopegateTrigger', {
      functionArn,
      sameEnvironment: false,
      skipPermissions: true,
    });
  }

  #trigger(): ScopegateFunction {
    const problems = issuanceProblems(this.config);
    if (problems.length > 0) throw new ConfigError(problems);
    return this.#function('cognito', this.#triggerName());
  }

  #triggerName(): string {
    return `${this.#uniqueName(56)}-cognito`;
  }

  #uniqueName(maxLength: number): string {
    return Names.uniqueResourceName(this, { maxLength, separator: '-', allowedSpecialCharacters: '-' });
  }

  #authorizer(): IFunction {
    if (!this.functions.authorizer)
      throw new ConfigError([
        { path: ['routes'], message: 'is empty, so an authorizer would deny everything: list the routes' },
      ]);
    return this.functions.authorizer.target;
  }

  #function(name: FunctionName, functionName?: string): ScopegateFunction {
    const existing = this.functions[name];
    if (existing) return existing;
    const created = new ScopegateFunction(this, name, this.#deployment, functionName);
    this.#monitoring.watchFunction(created.node.id, created.lambda);
    this.functions[name] = created;
    return created;
  }

  #addEndpoints(throttle: { rate: number; burst: number }): HttpApi | undefined {
    const introspect =
      callerSecrets(this.config, 'introspect').length > 0 ? this.#function('introspect').target : undefined;
    const scopes = callerSecrets(this.config, 'evaluate').length > 0 ? this.#function('scopes').target : undefined;
    if (!introspect && !scopes) return undefined;
    const servesMetadata = this.config.resource !== undefined;
    return new Endpoints(this, { ...this.#deployment, introspect, scopes, servesMetadata, throttle }).api;
  }

  #warn(): void {
    const warn = (id: string, text: string) => Annotations.of(this).addWarningV2(`scopegate:${id}`, text);
    const variables = allSecrets(this.config).flatMap(({ env }) => env ?? []);
    if (variables.length > 0) {
      warn(
        'envSecret',
        `${variables.join(', ')} will not be set in the functions, as a template must hold no secret: use secretsManager or ssm`,
      );
    }
    if (this.config.gateway.cacheTtl > 0 && this.config.routes.some((route) => route.public)) {
      warn(
        'publicRouteWithCache',
        'With gateway.cacheTtl, the gateway refuses a request with no Authorization header: leave the authorizer off public routes',
      );
    }
  }
}
