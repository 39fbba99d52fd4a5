import type { DynamoDBClientConfig } from '@aws-sdk/client-dynamodb';
import { isObject } from '../json.ts';
import type { Http, HttpReply } from '../net/http.ts';

/** Where an AWS service is. What is left out comes from the SDK's usual sources. */
export interface AwsOptions {
  readonly region?: string;
  readonly endpoint?: string;
  readonly credentials?: DynamoDBClientConfig['credentials'];
}

interface SdkRequest {
  readonly protocol: string;
  readonly hostname: string;
  readonly port?: number;
  readonly path: string;
  readonly method: string;
  readonly headers: Record<string, string>;
  readonly body?: string | Uint8Array;
}

/** Options for an SDK client. It sends through our HTTP client, since the SDK's own has no cap on a reply's size. */
export function clientOptions(http: Http, aws: AwsOptions | undefined, maxReplyBytes?: number) {
  return {
    ...aws,
    // The SDK's back-off over more attempts can outlast a token hook's deadline.
    maxAttempts: 2,
    requestHandler: {
      async handle(request: SdkRequest, options?: { abortSignal?: AbortSignal }) {
        const { protocol, hostname, port, path, method, headers, body } = request;
        const url = `${protocol}//${hostname}${port ? `:${port}` : ''}${path}`;
        const reply = await http({ url, method, headers, body, maxReplyBytes }, options?.abortSignal);
        if (reply.status < 400 && !isServiceReply(reply))
          throw new Error(`answered ${reply.status}, but not as AWS does`);
        return { response: { statusCode: reply.status, headers: reply.headers, body: reply.body } };
      },
    },
  };
}

/** The SDK reads an empty 200 from anything as "no such item", which would let a disabled identity in. */
function isServiceReply({ status, headers, body }: HttpReply): boolean {
  if (status !== 200 || !(headers['x-amzn-requestid'] || headers['content-type']?.includes('amz-json'))) return false;
  try {
    return isObject(JSON.parse(body.toString()));
  } catch {
    return false;
  }
}
