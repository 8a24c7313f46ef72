import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { licenceOf } from './bundle-command.mjs';
import { root } from './stamp.mjs';

const SHIMS = join(root, 'scripts/scorer-shims.mjs');

const withoutNode = {
  name: 'leave out Node and the GPU',
  setup(build) {
    build.onResolve({ filter: /^node:(buffer|crypto)$/ }, () => ({ path: SHIMS }));
    // These imports go if nothing uses them. The scorer's test fails if one is left.
    build.onResolve({ filter: /^node:/ }, ({ path }) => ({ path, external: true, sideEffects: false }));
    build.onLoad({ filter: /kernels[\\/]webgpu[\\/]/ }, () => ({ contents: '' }));
    // Zod's messages in other languages are never used.
    build.onLoad({ filter: /zod[\\/]v4[\\/]locales[\\/]index\.js$/ }, () => ({ contents: 'export {};' }));
  },
};

/**
 * The kernels, made to take a memory that is not shared. They have no atomic instructions, so the only change is one
 * flag in their import of the memory, and they compute what they do in Node.
 */
function unsharedKernels() {
  const wasm = readFileSync(join(root, 'dist/kernels/kernels.wasm'));
  const [HAS_MAXIMUM, SHARED] = [1, 2];
  const memoryImport = '\x03env\x06memory\x02';
  const flags = wasm.indexOf(memoryImport) + memoryImport.length;
  if (wasm[flags] !== (HAS_MAXIMUM | SHARED)) throw new Error('kernels.wasm does not import a shared memory.');
  wasm[flags] = HAS_MAXIMUM;
  return wasm;
}

/** Replaces the compiled entry of emberline/scorer by one file that imports nothing. */
export async function bundleScorer() {
  const { build } = await import('esbuild');
  const wasm = unsharedKernels();
  writeFileSync(join(root, 'dist/apps/scorer/scorer.wasm'), wasm);
  const { metafile } = await build({
    absWorkingDir: root,
    entryPoints: ['apps/scorer/index.ts'],
    outfile: 'dist/apps/scorer/index.js',
    bundle: true,
    format: 'esm',
    platform: 'browser',
    target: 'es2023',
    minify: true,
    define: { KERNELS: JSON.stringify(wasm.toString('base64')) },
    inject: [SHIMS],
    plugins: [withoutNode],
    metafile: true,
    logLevel: 'error',
  });
  const packages = Object.keys(metafile.inputs).flatMap(
    (path) => /.*node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(path)?.[1] ?? [],
  );
  writeFileSync(join(root, 'dist/apps/scorer/LICENSES.txt'), [...new Set(packages)].map(licenceOf).join('\n\n'));
}
