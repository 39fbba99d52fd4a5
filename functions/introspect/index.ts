import { start } from '../common/start.ts';
import { introspectHandler } from './handler.ts';

export const handler = introspectHandler(await start(import.meta.dirname, { asksPdp: false }));
