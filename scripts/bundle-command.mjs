import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './stamp.mjs';

/** The packages of many files that every job loads. DuckDB's is pinned, since its bindings stay outside. */
const INLINED = ['@duckdb/node-api', 'commander', 'yaml', 'zod'];

const ENTRIES = ['apps/cli/main', 'apps/python/main', 'orchestration/side-thread'];

/** Lets the CommonJS packages in a bundle require Node's own modules. */
export const REQUIRE_BANNER =
  "import { createRequire as requireFrom } from 'node:module';const require = requireFrom(import.meta.url);";

const leaveOthersOut = {
  name: 'leave other packages out',
  setup(build) {
    build.onResolve({ filter: /^[^./]/ }, ({ path, kind }) =>
      kind === 'entry-point' || INLINED.includes(path) ? undefined : { path, external: true },
    );
  },
};

/** Zod's messages in other languages are a large part of its code, and every command would have to parse them. */
const leaveLocalesOut = {
  name: "leave zod's locales out",
  setup(build) {
    build.onLoad({ filter: /zod[\\/]v4[\\/]locales[\\/]index\.js$/ }, () => ({ contents: 'export {};' }));
  },
};

export function licenceOf(name) {
  const folder = join(root, 'node_modules', name);
  const file = readdirSync(folder).find((found) => /^licen[cs]e/i.test(found));
  const { version, license } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  return `${name} ${version} (${license})\n\n${file ? readFileSync(join(folder, file), 'utf8') : ''}`;
}

/**
 * Replaces the entries of the command, of Python's engine and of side threads by bundles, since finding and linking some
 * hundred modules takes Node longer than a small job does. What is imported lazily stays in files of its own. The
 * library is left as it was compiled.
 */
export async function bundleCommand() {
  const { build } = await import('esbuild');
  rmSync(join(root, 'dist/command'), { recursive: true, force: true });
  await build({
    absWorkingDir: root,
    entryPoints: Object.fromEntries(ENTRIES.map((entry) => [entry, `${entry}.ts`])),
    outdir: 'dist',
    chunkNames: 'command/[name]-[hash]',
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    minifyWhitespace: true,
    plugins: [leaveOthersOut, leaveLocalesOut],
    banner: { js: REQUIRE_BANNER },
    logLevel: 'warning',
  });
  writeFileSync(join(root, 'dist/command/LICENSES.txt'), INLINED.map(licenceOf).join('\n\n'));
}
