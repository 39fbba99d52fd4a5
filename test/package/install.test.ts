import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import * as oauth from 'openid-client';
import { describe, expect, it } from 'vitest';
import { API } from '../../examples/oidc-provider/server.ts';
import { codeBlocks, folderWith, ROOT, readProjectFile } from '../support/files.ts';
import { startOidcProvider } from '../support/oidc.ts';
import { start } from '../support/processes.ts';

const manifest = JSON.parse(readProjectFile('package.json'));
const lock = JSON.parse(readProjectFile('package-lock.json'));
const asLocked = (name) => `${name}@${lock.packages[`node_modules/${name}`].version}`;

// A user's shell: the machine's own Node, and nothing of the npm run that started these tests.
const PATH = process.env.PATH.split(delimiter)
  .filter((folder) => !folder.includes('node_modules'))
  .join(delimiter);
const inherited = Object.keys(process.env).filter((name) => /^(npm_|NODE$|NODE_ENV$)/.test(name));
const env = { ...Object.fromEntries(inherited.map((name) => [name, undefined])), PATH };

function run(cwd, command, ...args) {
  try {
    return execFileSync(command, args, { cwd, env: { ...process.env, ...env }, encoding: 'utf8', stdio: 'pipe' });
  } catch (error) {
    throw new Error(`${command} ${args.join(' ')}\n${error.stdout}${error.stderr}`);
  }
}

const SOURCES = {
  'npm pack': (folder) =>
    join(folder, run(ROOT, 'npm', 'pack', '--silent', '--pack-destination', folder).trim().split('\n').at(-1)),
  'a git URL': () => `git+${pathToFileURL(ROOT)}`,
};

/** What the docs' snippets take as given. */
const GIVEN = `
declare const stack: import('aws-cdk-lib').Stack;
declare const httpApi: import('aws-cdk-lib/aws-apigatewayv2').HttpApi;
declare const integration: import('aws-cdk-lib/aws-apigatewayv2').HttpRouteIntegration;
declare const webSocketApi: import('aws-cdk-lib/aws-apigatewayv2').WebSocketApi;
declare const socketIntegration: import('aws-cdk-lib/aws-apigatewayv2').WebSocketRouteIntegration;
declare const restApi: import('aws-cdk-lib/aws-apigateway').RestApi;
declare const pool: import('aws-cdk-lib/aws-cognito').UserPool;
declare const provider: import('oidc-provider').default;
declare const secret: string, token: string;`;

const APP = `
import { App, Stack } from 'aws-cdk-lib';
import { HttpApi } from 'aws-cdk-lib/aws-apigatewayv2';
import { HttpUrlIntegration } from 'aws-cdk-lib/aws-apigatewayv2-integrations';
const app = new App({ outdir: 'cdk.out' });
const stack = new Stack(app, 'Shop');
const httpApi = new HttpApi(stack, 'Api');
const integration = new HttpUrlIntegration('Orders', 'https://orders.example.com');
${codeBlocks('README.md', 'ts')[0].code}
app.synth();`;

describe.each(Object.keys(SOURCES))('installed from %s', (source) => {
  it('serves, imports, type-checks and synthesizes', { timeout: 900_000 }, async () => {
    const { issuer, shop } = await startOidcProvider();
    const cwd = folderWith({
      'package.json': { private: true, type: 'module' },
      'scopegate.yaml': {
        providers: { op: { issuer, audience: API, identity: { upsert: true } } },
        pdp: { type: 'cedar', policies: join(ROOT, 'config/policies') },
        routes: [{ route: 'GET /orders/{id}', scopes: 'orders.read' }],
      },
    });
    const { access_token } = await oauth.clientCredentialsGrant(shop, { scope: 'orders.read', resource: API });
    run(cwd, 'npm', 'install', '--allow-git=all', SOURCES[source](cwd));
    expect(existsSync(join(cwd, 'node_modules/aws-cdk-lib'))).toBe(false);

    const server = start(join(cwd, 'node_modules/.bin/scopegate'), ['serve', '--port', '0'], { cwd, env });
    const [, url] = await server.waitFor(/listening on (\S+)/);
    const reply = await fetch(`${url}/api/orders/7`, { headers: { authorization: `Bearer ${access_token}` } });
    expect(await reply.json()).toMatchObject({ authorizer: { identityId: 'shop', decisions: '{"orders.read":true}' } });

    run(
      cwd,
      'npm',
      'install',
      ...['aws-cdk-lib', 'constructs', 'typescript', '@types/node', '@types/oidc-provider'].map(asLocked),
    );
    const entries = Object.keys(manifest.exports).filter((entry) => !entry.endsWith('.json'));
    const importAll = `for (const entry of ${JSON.stringify(entries)}) console.log(Object.keys(await import('scopegate' + entry.slice(1))).length > 0);`;
    for (const node of ['node', process.execPath])
      expect(run(cwd, node, '--input-type=module', '-e', importAll)).toBe('true\n'.repeat(entries.length));

    const snippets = ['README.md', 'docs/deploy.md', 'docs/token-endpoint.md'].flatMap((page) =>
      codeBlocks(page, 'ts'),
    );
    mkdirSync(join(cwd, 'src'));
    for (const [index, { code }] of snippets.entries()) writeFileSync(join(cwd, `src/snippet${index}.ts`), code);
    writeFileSync(join(cwd, 'src/given.d.ts'), GIVEN);
    writeFileSync(join(cwd, 'src/app.ts'), APP);
    const compilerOptions = {
      strict: true,
      module: 'nodenext',
      target: 'es2023',
      types: ['node'],
      skipLibCheck: true,
      rootDir: 'src',
      outDir: 'out',
    };
    writeFileSync(join(cwd, 'tsconfig.json'), JSON.stringify({ compilerOptions, include: ['src'] }));
    run(cwd, 'node_modules/.bin/tsc');
    run(cwd, 'node', 'out/app.js');
    expect(readFileSync(join(cwd, 'cdk.out/Shop.template.json'), 'utf8')).toMatch(
      /nodejs24\.x.*AWS::ApiGatewayV2::Authorizer|AWS::ApiGatewayV2::Authorizer.*nodejs24\.x/s,
    );
  });
});
