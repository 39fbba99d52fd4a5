#!/usr/bin/env node
import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { ConfigError } from '../lib/config/problems.ts';
import { messageOf, Unavailable } from '../lib/errors.ts';
import { addCheck } from './commands/check.ts';
import { addExplain } from './commands/explain.ts';
import { addIdentities } from './commands/identities.ts';
import { addInit } from './commands/init.ts';
import { addServe } from './commands/serve.ts';
import { EXIT, examples, note, printJson } from './terminal.ts';

// The SDK's notice about future Node versions is not the operator's concern in the middle of a command.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  // A reader such as `head` has had enough.
  if (error.code === 'EPIPE') process.exit();
  throw error;
});

const program = new Command('scopegate')
  .description('Is this token good, whose is it, and which scopes may they have?')
  .version(createRequire(import.meta.url)('scopegate/package.json').version)
  .exitOverride()
  .showHelpAfterError('Add --help for the options and examples.')
  .addHelpText(
    'after',
    `${examples('init --issuer https://login.example.com/', 'serve --port 8080', 'explain - --route "GET /orders/7" < token.txt', 'identities disable user alice --env prod')}

Exit codes: 0 done; 1 refused, not found or lines rejected; 2 bad usage or configuration; 3 a dependency is unavailable.`,
  );
for (const add of [addInit, addCheck, addServe, addExplain, addIdentities]) add(program);

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? EXIT.ok : EXIT.usage;
  } else {
    const message = error instanceof Unavailable ? `${error.code}: ${error.message}` : messageOf(error);
    if (process.argv.includes('--json'))
      printJson({ error: message, problems: error instanceof ConfigError ? error.problems : undefined });
    note(`scopegate: ${message}`);
    process.exitCode = error instanceof Unavailable ? EXIT.unavailable : EXIT.usage;
  }
}
