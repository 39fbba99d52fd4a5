import { expect, it } from 'vitest';
import { codeBlocks } from '../support/files.ts';
import { start } from '../support/processes.ts';

it("the demo prints the README's walk-through and curl lines that work, and stops on Ctrl-C", async () => {
  const demo = start(process.execPath, ['examples/demo/main.ts']);
  await demo.waitFor(/Bearer .*\n/);
  expect(demo.output.stdout).toContain(codeBlocks('README.md', 'text')[0].code);

  const lines = demo.output.stdout.match(/^curl .*/gm);
  const replies = await Promise.all(
    lines.map(async (line) => JSON.parse((await start('sh', ['-c', line]).finished).stdout)),
  );
  expect(replies).toMatchObject([{ active: true }, { scope: 'orders.read' }, { authorizer: { identityId: 'alice' } }]);

  demo.child.kill('SIGINT');
  expect(await demo.finished).toMatchObject({ status: 0, stderr: '' });
});
