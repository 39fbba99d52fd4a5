import { Duration } from 'aws-cdk-lib';
import {
  GatewayResponse,
  IdentitySource,
  RequestAuthorizer,
  ResponseType,
  type RestApiBase,
} from 'aws-cdk-lib/aws-apigateway';
import {
  HttpLambdaAuthorizer,
  HttpLambdaResponseType,
  WebSocketLambdaAuthorizer,
} from 'aws-cdk-lib/aws-apigatewayv2-authorizers';
import { type IFunction, Function as LambdaFunction } from 'aws-cdk-lib/aws-lambda';
import type { Config } from '../lib/config/schema.ts';
import { unauthorizedChallenge } from '../lib/routes/resource-metadata.ts';
import type { RestAuthorizerOptions } from './props.ts';

// The gateway caches by identity sources alone. So with its cache on, the method and the concrete path are among
// them; with it off there are none, which lets a request with no token reach a public route or get a 401.

export function restAuthorizer(
  api: RestApiBase,
  target: IFunction,
  config: Config,
  { corsOrigin }: RestAuthorizerOptions,
): RequestAuthorizer {
  if (corsOrigin !== undefined && /['\s,]/.test(corsOrigin))
    throw new Error('corsOrigin must be one origin, such as https://app.example.com, or *');
  const cors = corsOrigin && {
    'Access-Control-Allow-Origin': `'${corsOrigin}'`,
    'Access-Control-Expose-Headers': "'WWW-Authenticate'",
  };
  const respond = (type: ResponseType, headers: Record<string, string>, message?: string) =>
    new GatewayResponse(api, `Scopegate${type.responseType}`, {
      restApi: api,
      type,
      responseHeaders: { ...headers, ...cors },
      templates: message ? { 'application/json': JSON.stringify({ message }) } : undefined,
    });
  respond(ResponseType.UNAUTHORIZED, { 'WWW-Authenticate': `'${unauthorizedChallenge(config)}'` });
  respond(ResponseType.ACCESS_DENIED, { 'WWW-Authenticate': 'context.authorizer.challenge' }, 'Forbidden');
  if (cors) respond(ResponseType.AUTHORIZER_FAILURE, {});

  const { cacheTtl } = config.gateway;
  // Without a feature flag, CDK would not redeploy the API for a change to its authorizer.
  api.latestDeployment?.addToLogicalId({ cacheTtl, authorizer: target.functionArn });
  return new RequestAuthorizer(api, 'ScopegateAuthorizer', {
    // Imported, so that the permission to invoke lands in the API's stack and ours does not depend on that.
    handler: LambdaFunction.fromFunctionAttributes(api, 'ScopegateFunction', {
      functionArn: target.functionArn,
      sameEnvironment: true,
    }),
    resultsCacheTtl: Duration.seconds(cacheTtl),
    identitySources:
      cacheTtl > 0
        ? [IdentitySource.header('Authorization'), IdentitySource.context('httpMethod'), IdentitySource.context('path')]
        : [],
  });
}

export function httpAuthorizer(id: string, target: IFunction, { gateway }: Config): HttpLambdaAuthorizer {
  return new HttpLambdaAuthorizer(id, target, {
    responseTypes: [gateway.simpleResponses ? HttpLambdaResponseType.SIMPLE : HttpLambdaResponseType.IAM],
    resultsCacheTtl: Duration.seconds(gateway.cacheTtl),
    identitySource:
      gateway.cacheTtl > 0 ? ['$request.header.Authorization', '$context.httpMethod', '$context.path'] : [],
  });
}

export function webSocketAuthorizer(id: string, target: IFunction): WebSocketLambdaAuthorizer {
  return new WebSocketLambdaAuthorizer(id, target, { identitySource: [] });
}
