import type { Config, PdpConfig, ProviderConfig, RouteConfig, ValidationConfig } from './schema.ts';

/** Defaults may be left out, and one value may stand for a list. */
type Written<T> = T extends readonly (infer Item)[]
  ? Written<Item> | readonly Written<Item>[]
  : T extends object
    ? { readonly [Key in keyof T]?: Written<T[Key]> }
    : T;

type With<T, Needed extends keyof T> = T extends unknown ? Written<T> & Pick<T, Needed> : never;

type ValidationInput =
  | Written<Extract<ValidationConfig, { type: 'jwks' }>>
  | With<Extract<ValidationConfig, { type: 'userinfo' }>, 'type'>
  | With<Extract<ValidationConfig, { type: 'introspection' }>, 'type' | 'clientId' | 'clientSecret'>;

export type ProviderInput = Written<Omit<ProviderConfig, 'validation'>> & { readonly validation?: ValidationInput };

/** A configuration as it is written in code. */
export type ConfigInput = Written<Omit<Config, 'providers' | 'routes' | 'pdp'>> & {
  readonly providers: Readonly<Record<string, ProviderInput>>;
  readonly routes?: readonly With<RouteConfig, 'route'>[];
  readonly pdp?: Written<PdpConfig>;
};
