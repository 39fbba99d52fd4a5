import { start } from '../common/start.ts';
import { authorizerHandler } from './handler.ts';

export const handler = authorizerHandler(await start(import.meta.dirname));
