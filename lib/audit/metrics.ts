import type { Call } from '../call.ts';
import type { Dependency } from '../errors.ts';
import { type AuditRecord, roundMs, safeJson } from './record.ts';

/** The one dimension is the deployment's name, so no request can add a metric. */
export const NAMESPACE = 'scopegate';
export const DIMENSION = 'service';

export const OUTCOME_METRICS = { accepted: 'Accepted', refused: 'Refused', unavailable: 'Unavailable' } as const;
export const CACHE_METRICS = {
  token: 'TokenCacheHit',
  identity: 'IdentityCacheHit',
  decision: 'DecisionCacheHit',
} as const;
export const LATENCY_METRIC = 'latencyMs';
export const latencyMetric = (dependency: Dependency) => `${dependency}LatencyMs`;
export const failureMetric = (dependency: Dependency) => `${dependency}Failures`;

const CACHES = ['token', 'identity', 'decision'] as const;
/** The embedded metric format takes no more values for one metric. */
const MAX_VALUES = 100;

/** Formats a record as one line that is also a CloudWatch embedded-format document, so metrics cost no call. */
export function embeddedMetrics(service: string): (record: AuditRecord, call: Call) => string {
  // Keyed by which metrics a line has. There are few combinations, and this is the longest part of the line.
  const declarations = new Map<string, string>();

  return (record, call) => {
    let names = `${OUTCOME_METRICS[record.outcome]} ${LATENCY_METRIC}`;
    let values = `"${OUTCOME_METRICS[record.outcome]}":1`;
    const add = (name: string, value: number | string) => {
      names += ` ${name}`;
      values += `,"${name}":${value}`;
    };
    for (const cache of CACHES) {
      if (record.cache[cache]) add(CACHE_METRICS[cache], record.cache[cache] === 'miss' ? 0 : 1);
    }
    if (call.contacts.length > 0 || call.failed.length > 0 || record.dependency) addDependencies(record, call, add);

    let declaration = declarations.get(names);
    if (declaration === undefined) {
      declaration = declare(service, names.split(' '));
      if (declarations.size < 500) declarations.set(names, declaration);
    }
    return `${safeJson(record).slice(0, -1)},${values},${declaration}${Date.now()}}}`;
  };
}

function addDependencies(record: AuditRecord, call: Call, add: (name: string, value: number | string) => void): void {
  for (const dependency of new Set(call.contacts.map((contact) => contact.dependency))) {
    const times = call.contacts.filter((contact) => contact.dependency === dependency).map(({ ms }) => roundMs(ms));
    add(latencyMetric(dependency), JSON.stringify(times.slice(0, MAX_VALUES)));
  }
  for (const dependency of new Set([...call.failed, record.dependency ?? []].flat())) add(failureMetric(dependency), 1);
}

function declare(service: string, names: readonly string[]): string {
  const Metrics = names.map((Name) => ({ Name, Unit: Name.endsWith('Ms') ? 'Milliseconds' : 'Count' }));
  const directives = JSON.stringify([{ Namespace: NAMESPACE, Dimensions: [[DIMENSION]], Metrics }]);
  return `"${DIMENSION}":${JSON.stringify(service)},"_aws":{"CloudWatchMetrics":${directives},"Timestamp":`;
}
