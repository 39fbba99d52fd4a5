import type { ProviderConfig } from '../config/schema.ts';
import { LIMITS } from '../limits.ts';
import { PrefixMap } from '../prefix-map.ts';

export interface IdentityKey {
  readonly type: string;
  readonly id: string;
}

/** The identities that a provider reaches. Providers that share users have one `owner`. */
export interface Namespace {
  readonly type: string;
  readonly idPrefix: string;
  readonly owner: string;
}

type Providers = Readonly<Record<string, ProviderConfig | undefined>>;

export function namespaceOf(name: string, providers: Providers): Namespace {
  const own = providers[name]?.identity;
  const owner = own?.sameUsersAs ?? name;
  const shared = providers[owner]?.identity;
  return { type: own?.type ?? shared?.type ?? 'user', idPrefix: own?.idPrefix ?? shared?.idPrefix ?? '', owner };
}

/** Finds whose an identity is: of the providers with its type, the one with the longest matching prefix. */
export class Owners {
  readonly #byType = new Map<string, PrefixMap<string>>();

  constructor(namespaces: Iterable<Namespace>) {
    for (const { type, idPrefix, owner } of namespaces) {
      this.#byType.set(type, (this.#byType.get(type) ?? new PrefixMap<string>()).set(idPrefix, owner));
    }
  }

  of({ type, id }: IdentityKey): string | undefined {
    return this.#byType.get(type)?.longestMatch(id);
  }
}

/** Why this cannot be an identity, if it cannot. */
export function keyProblem({ type, id }: { type?: unknown; id?: unknown }): string | undefined {
  const fits = (text: unknown, limit: number) =>
    typeof text === 'string' && text !== '' && text.isWellFormed() && Buffer.byteLength(text) <= limit;
  if (!fits(type, LIMITS.identityTypeBytes)) return `type must be text of 1 to ${LIMITS.identityTypeBytes} bytes`;
  if (!fits(id, LIMITS.identityIdBytes)) return `id must be text of 1 to ${LIMITS.identityIdBytes} bytes`;
  return undefined;
}

const CEDAR_RESERVED = ['true', 'false', 'if', 'then', 'else', 'in', 'is', 'like', 'has', '__cedar'];
/** The types of the other entities in a question. */
const NOT_SUBJECTS = ['Action', 'scope', 'route', 'audience'];

export function isCedarType(type: string): boolean {
  return (
    !NOT_SUBJECTS.includes(type) &&
    type.split('::').every((part) => /^[A-Za-z_]\w*$/.test(part) && !CEDAR_RESERVED.includes(part))
  );
}
