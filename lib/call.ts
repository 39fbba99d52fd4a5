import { type Dependency, messageOf, Unavailable } from './errors.ts';
import type { JsonObject } from './json.ts';

export type Entry = 'authorizer' | 'introspect' | 'scopes' | 'cognito' | 'middy' | 'library';

export interface CallOptions {
  /** Goes to the PDP and the audit log. One is made up when this is absent or not well formed. */
  readonly requestId?: string;
  /** Time for the whole decision. @default 9000 */
  readonly timeoutMs?: number;
}

/** What the audit log says of a decision, filled in as the engine learns it. */
export interface Facts {
  caller?: string;
  provider?: string;
  identity?: { type: string; id: string };
  clientId?: string;
  route?: string;
  decisions?: Record<string, boolean>;
  reasons?: Record<string, string>;
  /** Failures that were worked around, such as a key set served past its life. */
  warnings?: string[];
  cache: {
    token?: 'memory' | 'shared' | 'miss';
    identity?: 'memory' | 'miss';
    decision?: 'memory' | 'stale' | 'miss';
  };
}

/** Told each step of a decision. A traced call is a dry run: it writes nothing. */
export type Tracer = (step: string, detail: JsonObject) => void;

const REQUEST_ID = /^[\w.:=/+-]{1,128}$/;

export function wellFormedRequestId(value: unknown): string | undefined {
  return typeof value === 'string' && REQUEST_ID.test(value) ? value : undefined;
}

/** One decision's deadline and record. Every wait on a dependency goes through it. */
export class Call {
  readonly requestId: string;
  readonly startedAt = performance.now();
  readonly facts: Facts = { cache: {} };
  readonly contacts: { dependency: Dependency; ms: number }[] = [];
  readonly failed: Dependency[] = [];
  readonly trace: Tracer | undefined;
  readonly #deadline: number;

  constructor(options: CallOptions = {}, trace?: Tracer) {
    this.requestId = wellFormedRequestId(options.requestId) ?? crypto.randomUUID();
    this.trace = trace;
    this.#deadline = this.startedAt + (options.timeoutMs ?? 9000);
  }

  get dryRun(): boolean {
    return this.trace !== undefined;
  }

  get remainingMs(): number {
    return this.#deadline - performance.now();
  }

  /** Contacts a dependency. Any error, or silence past the time-out, makes it unavailable. */
  async reach<T>(dependency: Dependency, timeoutMs: number, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    if (this.remainingMs < 1) throw new Unavailable(dependency, 'no time was left to ask');
    const began = performance.now();
    const abort = new AbortController();
    try {
      return await this.wait(dependency, work(abort.signal), timeoutMs);
    } catch (cause) {
      abort.abort();
      throw cause instanceof Unavailable ? cause : new Unavailable(dependency, messageOf(cause), { cause });
    } finally {
      this.contacts.push({ dependency, ms: performance.now() - began });
    }
  }

  /** Waits for work, which another call may have begun, no longer than this call's deadline. */
  wait<T>(dependency: Dependency, work: Promise<T>, timeoutMs = Infinity): Promise<T> {
    const ms = Math.max(0, Math.round(Math.min(timeoutMs, this.remainingMs)));
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => reject(new Unavailable(dependency, `no answer within ${ms} ms`)), ms);
      work.then(resolve, reject).finally(() => clearTimeout(timer));
    });
  }

  warn(text: string): void {
    this.facts.warnings ??= [];
    this.facts.warnings.push(text);
  }

  /** Records a dependency's failure that the decision can go on without, and throws anything else again. */
  tolerate(error: unknown, instead: string): void {
    if (!(error instanceof Unavailable)) throw error;
    this.failed.push(error.dependency);
    this.warn(`${error.code}: ${error.message}; ${instead}`);
  }
}
