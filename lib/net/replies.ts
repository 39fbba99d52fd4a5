import { type Dependency, messageOf, Unavailable } from '../errors.ts';
import { type JsonObject, parseObject } from '../json.ts';
import type { HttpReply } from './http.ts';

/** The JSON object of a 200 reply. The body of any other is not quoted: it may echo a token. */
export function readObject(dependency: Dependency, { status, body }: HttpReply): JsonObject {
  if (status !== 200) throw new Unavailable(dependency, describeStatus(status), { status });
  try {
    return parseObject(body);
  } catch (error) {
    throw new Unavailable(dependency, `the reply ${messageOf(error)}`);
  }
}

export function describeStatus(status: number): string {
  if (status === 401 || status === 403) return `answered ${status}: it rejects scopegate's own credentials`;
  if (status >= 300 && status < 400) return `answered ${status}: redirects are not followed`;
  return `answered ${status}`;
}
