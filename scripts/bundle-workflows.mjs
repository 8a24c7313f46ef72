import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { root, whenChanged } from './stamp.mjs';

const ENTRY = 'dist/orchestration/temporal/workflow/index.js';

/** The compiled file and all of ours that it imports. */
function withImports(file, found = new Set()) {
  if (found.has(file)) return found;
  found.add(file);
  for (const [, path] of readFileSync(join(root, file), 'utf8').matchAll(/ from '(\.[^']+)';/g))
    withImports(join(dirname(file), path), found);
  return found;
}

/** Temporal runs workflows in a sandbox, from one file. Making it here spares every worker a bundler at start-up. */
export function bundleWorkflows() {
  return whenChanged('dist/.workflows-built', [...withImports(ENTRY), 'package-lock.json'], async () => {
    console.error('Bundling workflows');
    const { bundleWorkflowCode, DefaultLogger } = await import('@temporalio/worker');
    const { code } = await bundleWorkflowCode({ workflowsPath: join(root, ENTRY), logger: new DefaultLogger('ERROR') });
    writeFileSync(join(root, 'dist/workflow-bundle.js'), code);
  });
}
