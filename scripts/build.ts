import { execFileSync } from 'node:child_process';
import { chmodSync, copyFileSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { type BuildOptions, build, type Plugin } from 'esbuild';
import { FUNCTIONS } from '../lib/config/bundles.ts';

const LAZY_SOURCES = [
  'lib/aws/sdk/dynamodb.ts',
  'lib/aws/sdk/secrets-manager.ts',
  'lib/aws/sdk/ssm.ts',
  'lib/pdp/cedar-engine.ts',
];
const CEDAR_WASM = 'node_modules/@cedar-policy/cedar-wasm/nodejs/cedar_wasm_bg.wasm';

const bundleNameOf = (source: string) => `${basename(source, '.ts')}.mjs`;

const common: BuildOptions = {
  bundle: true,
  minify: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  // The AWS SDK's ES modules tree-shake, and its CommonJS does not.
  mainFields: ['module', 'main'],
  legalComments: 'eof',
  logLevel: 'warning',
};

const commonJsGlobals = {
  js: "const require=process.getBuiltinModule('node:module').createRequire(import.meta.url),__dirname=import.meta.dirname;",
};

/** Leaves each lazy part in a file of its own, which a cold start does not even read. */
const lazyParts: Plugin = {
  name: 'lazy-parts',
  setup(bundler) {
    const names = LAZY_SOURCES.map((source) => basename(source));
    bundler.onResolve({ filter: /\.ts$/ }, ({ kind, path }) =>
      kind === 'dynamic-import' && names.includes(basename(path))
        ? { path: `./${bundleNameOf(path)}`, external: true }
        : undefined,
    );
  },
};

async function buildFunctions(): Promise<void> {
  const parts = await Promise.all(
    LAZY_SOURCES.map(async (source) => {
      const { outputFiles } = await build({ ...common, entryPoints: [source], banner: commonJsGlobals, write: false });
      return { name: bundleNameOf(source), contents: outputFiles[0]?.contents ?? '' };
    }),
  );
  for (const name of FUNCTIONS) {
    const folder = join('dist/functions', name);
    const usesEngine = name !== 'identity-events';
    mkdirSync(folder, { recursive: true });
    await build({
      ...common,
      entryPoints: [`functions/${name}/index.ts`],
      outfile: join(folder, 'index.mjs'),
      plugins: [lazyParts],
      banner: usesEngine ? undefined : commonJsGlobals,
    });
    if (!usesEngine) continue;
    const asksPdp = name !== 'introspect';
    for (const part of parts)
      if (asksPdp || !part.name.startsWith('cedar')) writeFileSync(join(folder, part.name), part.contents);
    if (asksPdp) copyFileSync(CEDAR_WASM, join(folder, basename(CEDAR_WASM)));
  }
}

function buildPackage(): void {
  execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '-p', 'tsconfig.build.json'], {
    stdio: 'inherit',
  });
  chmodSync('dist/package/cli/main.js', 0o755);
}

process.chdir(join(import.meta.dirname, '..'));
rmSync('dist', { recursive: true, force: true });
await buildFunctions();
buildPackage();
