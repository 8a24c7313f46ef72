import { spawnSync } from 'node:child_process';
import { chmodSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bundleCommand } from './bundle-command.mjs';
import { bundlePage } from './bundle-page.mjs';
import { bundleWorkflows } from './bundle-workflows.mjs';
import { root, whenChanged } from './stamp.mjs';

function tool(script, args) {
  const { status } = spawnSync(process.execPath, [join(root, script), ...args], { cwd: root, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

await whenChanged('dist/.kernels-built', ['kernels/assembly', 'scripts/build.mjs'], () => {
  console.error('Compiling kernels');
  tool('node_modules/assemblyscript/bin/asc.js', [
    'kernels/assembly/index.ts',
    ...['--outFile', 'dist/kernels/kernels.wasm', '--bindings', 'raw'],
    ...['-O3', '--noAssert', '--runtime', 'stub', '--use', 'abort=', '--enable', 'simd,threads'],
    // Vectors pass between kernels' own functions, never to JavaScript.
    ...['--disableWarning', '112'],
    ...['--importMemory', '--sharedMemory', '--initialMemory', '16', '--maximumMemory', '65536'],
  ]);
  // Only the types of the generated bindings are used.
  rmSync(join(root, 'dist/kernels/kernels.js'));
});

const { include: sources } = JSON.parse(readFileSync(join(root, 'tsconfig.json'), 'utf8'));
await whenChanged('dist/.built', [...sources, 'tsconfig.json', 'package-lock.json'], async () => {
  console.error('Compiling TypeScript');
  tool('node_modules/typescript/bin/tsc', []);
  await bundleCommand();
  chmodSync(join(root, 'dist/apps/cli/main.js'), 0o755);
  const { jsonSchema } = await import('./reference.mjs');
  writeFileSync(join(root, 'dist/pipeline.schema.json'), JSON.stringify(jsonSchema()));
});

await bundlePage();
await bundleWorkflows();
