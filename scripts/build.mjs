import { spawnSync } from 'node:child_process';
import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bundleCommand } from './bundle-command.mjs';
import { bundlePage } from './bundle-page.mjs';
import { bundleScorer } from './bundle-scorer.mjs';
import { bundleWorkflows } from './bundle-workflows.mjs';
import { compileKernels } from './compile-kernels.mjs';
import { slimPackages } from './slim-packages.mjs';
import { root, whenChanged } from './stamp.mjs';

function tool(script, args) {
  const { status } = spawnSync(process.execPath, [join(root, script), ...args], { cwd: root, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

const kernelSources = ['kernels/assembly', 'scripts/compile-kernels.mjs'];
await whenChanged('dist/.kernels-built', kernelSources, () => {
  console.error('Compiling kernels');
  return compileKernels();
});

const { include: sources } = JSON.parse(readFileSync(join(root, 'tsconfig.json'), 'utf8'));
await whenChanged(
  'dist/.built',
  [...sources, 'scripts/scorer-shims.mjs', 'tsconfig.json', 'package-lock.json'],
  async () => {
    console.error('Compiling TypeScript');
    tool('node_modules/typescript/bin/tsc', []);
    await Promise.all([bundleCommand(), bundleScorer()]);
    chmodSync(join(root, 'dist/apps/cli/main.js'), 0o755);
    const { jsonSchema } = await import('./reference.mjs');
    writeFileSync(join(root, 'dist/pipeline.schema.json'), JSON.stringify(jsonSchema()));
  },
);

await bundlePage();
await bundleWorkflows();
await slimPackages();
