import { messageOf, Refused } from '../../lib/errors.ts';
import { type JsonObject, member, parseObject, textOf } from '../../lib/json.ts';
import { LIMITS } from '../../lib/limits.ts';
import { headerValues } from './headers.ts';

export function bodyOf(event: unknown): Buffer {
  const body = Buffer.from(
    textOf(member(event, 'body')) ?? '',
    member(event, 'isBase64Encoded') === true ? 'base64' : 'utf8',
  );
  if (body.length > LIMITS.bodyBytes)
    throw new Refused('request_too_large', `the body is over the limit of ${LIMITS.bodyBytes} bytes`);
  return body;
}

export function jsonOf(body: Buffer): JsonObject {
  try {
    return parseObject(body);
  } catch (error) {
    throw new Refused('request_invalid', `the body ${messageOf(error)}`);
  }
}

export function saysJson(event: unknown): boolean {
  return /^\s*application\/json\b/i.test(headerValues(event, 'content-type')[0] ?? '');
}

export function formOf(body: Buffer): JsonObject {
  const fields = [...new URLSearchParams(body.toString())];
  // RFC 6749 §3.1.
  if (new Set(fields.map(([name]) => name)).size < fields.length)
    throw new Refused('request_invalid', 'a parameter is repeated');
  return Object.fromEntries(fields);
}
