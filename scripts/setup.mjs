// Brings a clone to the point where it runs. It uses nothing that has to be installed first.
import { execSync } from 'node:child_process';
import { root, whenChanged } from './stamp.mjs';

await whenChanged('node_modules/.emberline-installed', ['package-lock.json'], () => {
  console.error('Installing packages');
  execSync('npm ci --include=dev --ignore-scripts --no-audit --no-fund', { cwd: root, stdio: ['ignore', 2, 2] });
});
await import('./build.mjs');
