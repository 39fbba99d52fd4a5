import type { Surroundings } from '../../lib/assemble.ts';
import { type AuditRecord, safeJson } from '../../lib/audit/record.ts';

export interface ScopegateOptions extends Partial<Omit<Surroundings, 'audit'>> {
  /** Gets each decision's record. @default one JSON line on standard output */
  readonly audit?: (record: AuditRecord) => void;
}

/** Fills in what the options leave to the process. */
export function surroundingsOf(options: ScopegateOptions): Surroundings {
  const { env = process.env, audit = (record) => process.stdout.write(`${safeJson(record)}\n`) } = options;
  return { ...options, env, audit: (record) => audit(record) };
}
