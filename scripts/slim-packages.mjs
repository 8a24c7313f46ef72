// Some packages bring far more than Emberline runs. The build puts what it does run in dist/node_modules, where the
// compiled code finds it first, and so users need not install them.
import { cpSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { licenceOf, REQUIRE_BANNER } from './bundle-command.mjs';
import { root, whenChanged } from './stamp.mjs';

const target = join(root, 'dist/node_modules');

/** Each is installed as several builds for several platforms, with maps and types, of which a bundle needs very little. */
const BUNDLED = ['@aws-sdk/client-s3', '@azure/identity', '@azure/storage-blob'];

/**
 * This is copied unchanged. It depends on webpack and a compiler, which it loads only to bundle workflows, and the
 * build has done that. Its other dependencies are among our optional ones.
 */
const COPIED = '@temporalio/worker';

const manifestOf = (name) => JSON.parse(readFileSync(join(root, 'node_modules', name, 'package.json'), 'utf8'));

async function bundle() {
  const { build } = await import('esbuild');
  const { metafile } = await build({
    absWorkingDir: root,
    entryPoints: Object.fromEntries(BUNDLED.map((name) => [`${name}/index`, name])),
    outdir: target,
    outExtension: { '.js': '.mjs' },
    chunkNames: 'shared/[name]-[hash]',
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    mainFields: ['module', 'main'],
    minifyWhitespace: true,
    banner: { js: REQUIRE_BANNER },
    metafile: true,
    logLevel: 'warning',
  });
  for (const name of BUNDLED) {
    const { version, license } = manifestOf(name);
    writeFileSync(join(target, name, 'package.json'), JSON.stringify({ name, version, license, main: 'index.mjs' }));
  }
  const folders = Object.keys(metafile.inputs).flatMap(
    (path) => /node_modules\/((?:.*\/node_modules\/)?(?:@[^/]+\/)?[^/]+)/.exec(path)?.[1] ?? [],
  );
  const licences = [...new Set(folders)].map(licenceOf);
  writeFileSync(join(target, 'shared/LICENSES.txt'), licences.join('\n\n'));
}

export function slimPackages() {
  return whenChanged('dist/node_modules/.built', ['package-lock.json', 'scripts/slim-packages.mjs'], async () => {
    console.error('Bundling the clients of S3, Azure and Temporal');
    rmSync(target, { recursive: true, force: true });
    mkdirSync(target, { recursive: true });
    await bundle();
    const isRun = (path) => !/\.(ts|map)$/.test(path) && !['src', 'node_modules'].includes(basename(path));
    cpSync(join(root, 'node_modules', COPIED), join(target, COPIED), { recursive: true, filter: isRun });
  });
}
