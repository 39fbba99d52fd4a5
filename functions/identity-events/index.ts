import { ConfigError } from '../../lib/config/problems.ts';
import { VARIABLES } from '../../lib/config/variables.ts';
import { configBeside } from '../common/start.ts';
import { identityEventsHandler } from './handler.ts';

const { events } = await configBeside(import.meta.dirname);
if (!events) throw new ConfigError([{ path: ['events', 'bus'], message: 'is missing: name the EventBridge bus' }]);

export const handler = identityEventsHandler({
  bus: events.bus,
  service: process.env[VARIABLES.service] ?? 'scopegate',
  log: (line) => process.stdout.write(`${line}\n`),
});
