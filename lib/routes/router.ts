import type { RouteConfig } from '../config/schema.ts';
import { Refused } from '../errors.ts';
import { decodeSegment, readingsOf } from './path.ts';
import { CONNECT, kindOf, splitTemplate } from './template.ts';

/** Routes by method. Several share a place only in the tree that ignores case. */
type Ends = Map<string, RouteConfig[]>;

interface Node {
  literals?: Map<string, Node>;
  parameter?: Node;
  greedy?: Ends;
  ends?: Ends;
}

/** Finds routes in time that depends on the path's length, not on how many routes there are. */
export class Router {
  readonly #exact: Node = {};
  readonly #caseless: Node = {};
  readonly #connect: RouteConfig | undefined;

  constructor(routes: readonly RouteConfig[]) {
    this.#connect = routes.find(({ route }) => route === CONNECT);
    for (const route of routes.filter((listed) => listed !== this.#connect)) {
      insert(this.#exact, route, (literal) => literal);
      insert(this.#caseless, route, foldCase);
    }
  }

  /**
   * The routes that a request must satisfy: the most specific match, then any other that a backend could take
   * the path for. So no spelling of a path is laxer than the route that it may reach.
   */
  match(method: string, path: string): RouteConfig[] | Refused {
    if (path === CONNECT && this.#connect) return [this.#connect];
    const readings = path === CONNECT ? [] : readingsOf(path);
    if (!readings) {
      return new Refused('path_ambiguous', 'the path has a dot segment, a doubled or encoded slash, or a bad escape');
    }
    const usual = readings[0] && find(this.#exact, method, readings[0], 0, true)?.[0];
    if (!usual) return new Refused('route_unlisted', 'no route is configured for this method and path');

    // Frameworks answer HEAD with the GET handler unless it has one of its own.
    const methods = method === 'HEAD' && usual.route.startsWith('ANY') ? ['HEAD', 'GET'] : [method];
    const routes = new Set([usual]);
    for (const segments of readings) {
      for (const verb of methods) {
        addMatches(routes, this.#exact, verb, segments);
        addMatches(routes, this.#caseless, verb, segments.map(foldCase));
      }
    }
    return [...routes];
  }
}

/** Through upper case, so that letters such as ſ and K fold as case-blind routers fold them. */
function foldCase(segment: string): string {
  return segment.toUpperCase().toLowerCase();
}

function insert(root: Node, route: RouteConfig, spell: (literal: string) => string): void {
  const { method, segments } = splitTemplate(route.route);
  let node = root;
  let end: 'ends' | 'greedy' = 'ends';
  for (const segment of segments) {
    const kind = kindOf(segment);
    if (kind === 'greedy') {
      end = 'greedy';
    } else if (kind === 'parameter') {
      node.parameter ??= {};
      node = node.parameter;
    } else {
      const literal = spell(decodeSegment(segment) ?? segment);
      const next = node.literals?.get(literal) ?? {};
      node.literals = (node.literals ?? new Map<string, Node>()).set(literal, next);
      node = next;
    }
  }
  const ends: Ends = node[end] ?? new Map();
  node[end] = ends.set(method, [...(ends.get(method) ?? []), route]);
}

/** A REST API goes by the first segment that differs. An HTTP API takes any full match before a greedy one. */
function addMatches(routes: Set<RouteConfig>, root: Node, method: string, segments: readonly string[]): void {
  const matches = find(root, method, segments, 0, true) ?? [];
  const full = matches[0]?.route.endsWith('+}') ? find(root, method, segments, 0, false) : undefined;
  for (const route of full ? [...matches, ...full] : matches) routes.add(route);
}

/** A literal beats a variable, which beats a greedy one; then a named method beats ANY. */
function find(
  node: Node | undefined,
  method: string,
  segments: readonly string[],
  depth: number,
  greedy: boolean,
): RouteConfig[] | undefined {
  if (!node) return undefined;
  const segment = segments[depth];
  if (segment === undefined) return node.ends?.get(method) ?? node.ends?.get('ANY');
  return (
    find(node.literals?.get(segment), method, segments, depth + 1, greedy) ??
    (segment === '' ? undefined : find(node.parameter, method, segments, depth + 1, greedy)) ??
    (greedy ? (node.greedy?.get(method) ?? node.greedy?.get('ANY')) : undefined)
  );
}
