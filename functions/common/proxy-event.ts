import { Refused } from '../../lib/errors.ts';
import { isObject, member, textOf } from '../../lib/json.ts';

export interface ProxyReply {
  readonly statusCode: number;
  readonly headers: Record<string, string>;
  readonly body: string;
}

export function jsonReply(
  statusCode: number,
  body: unknown,
  headers: Record<string, string | undefined> = {},
): ProxyReply {
  const all = Object.entries({ 'content-type': 'application/json', 'cache-control': 'no-store', ...headers });
  const given = all.filter((header): header is [string, string] => header[1] !== undefined);
  return { statusCode, headers: Object.fromEntries(given), body: JSON.stringify(body) };
}

export function methodOf(event: unknown): string | undefined {
  return textOf(member(member(member(event, 'requestContext'), 'http'), 'method') ?? member(event, 'httpMethod'));
}

/** The path within the API, of a proxy event of either payload format or of a function URL. */
export function pathOf(event: unknown): string | undefined {
  const rawPath = textOf(member(event, 'rawPath'));
  return rawPath === undefined ? withoutBasePath(event) : withoutStage(rawPath, event);
}

export function requestLineOf(event: unknown): { method: string; path: string } {
  const method = methodOf(event);
  const path = pathOf(event);
  if (method === undefined || path === undefined) throw new Refused('event_invalid', 'the event has no method or path');
  checkPathIsWhole(event, path);
  return { method, path };
}

/** An HTTP API passes on a decoded path, cut at any `?`. The variables of the route that it chose show when that mattered. */
export function checkPathIsWhole(event: unknown, path: string): void {
  const variables = member(event, 'pathParameters');
  if (!isObject(variables)) return;
  const template = textOf(member(event, 'routeKey') ?? member(event, 'resource')) ?? '';
  for (const name of Object.keys(variables)) {
    const value = textOf(variables[name]) ?? '';
    if ((value.includes('/') && template.includes(`{${name}}`)) || (value.includes('?') && !/\?|%3f/i.test(path))) {
      throw new Refused('path_ambiguous', 'a path variable holds an encoded slash or question mark');
    }
  }
}

/** `rawPath` begins with a named stage on the API's own domain, and may not on a custom one. */
function withoutStage(rawPath: string, event: unknown): string {
  const stage = textOf(member(member(event, 'requestContext'), 'stage'));
  if (stage === undefined || stage === '$default' || !`${rawPath}/`.startsWith(`/${stage}/`)) return rawPath;
  // Either of these shows a first segment that only happens to equal the stage's name.
  const routed = /^[^/]*\/[^/]*\/[A-Z]+(\/.*)$/s.exec(textOf(member(event, 'routeArn')) ?? '')?.[1];
  const template = textOf(member(event, 'routeKey'))?.split(' ')[1];
  if (routed === rawPath || (template && filledIn(template, event) === rawPath)) return rawPath;
  return rawPath.slice(stage.length + 1) || '/';
}

/** `path` may begin with a custom domain's base path. The resource that the gateway matched shows where that ends. */
function withoutBasePath(event: unknown): string | undefined {
  const path = textOf(member(event, 'path'));
  const routed = filledIn(textOf(member(event, 'resource')) ?? '', event);
  if (!routed.startsWith('/') || !path?.endsWith(routed)) return path;
  return /^(\/[\w$+!*'()-][\w$.+!*'()-]*)*$/.test(path.slice(0, -routed.length)) ? routed : path;
}

function filledIn(template: string, event: unknown): string {
  return template.replace(
    /\{([^{}+]+)\+?\}/g,
    (whole, name) => textOf(member(member(event, 'pathParameters'), name)) ?? whole,
  );
}
