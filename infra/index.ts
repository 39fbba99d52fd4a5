export type { ConfigInput } from '../lib/config/input.ts';
export type { RestAuthorizerOptions, ScopegateProps, UserPoolOptions } from './props.ts';
export { Scopegate } from './scopegate.ts';
