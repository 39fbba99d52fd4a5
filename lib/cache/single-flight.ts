import type { Call } from '../call.ts';
import type { Dependency } from '../errors.ts';

/** Concurrent requests for one key share one piece of work. */
export class SingleFlight<Value> {
  readonly #dependency: Dependency;
  readonly #pending = new Map<string, Promise<Value>>();

  constructor(dependency: Dependency) {
    this.#dependency = dependency;
  }

  has(key: string): boolean {
    return this.#pending.has(key);
  }

  run(key: string, call: Call, work: () => Promise<Value>): Promise<Value> {
    const pending = this.#pending.get(key);
    if (pending) return call.wait(this.#dependency, pending);
    const started = work().finally(() => this.#pending.delete(key));
    this.#pending.set(key, started);
    return started;
  }
}
