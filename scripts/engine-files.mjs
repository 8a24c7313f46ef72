// Prints, as JSON, the files of a built checkout that Emberline runs on this platform. The Python wheel holds them.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, posix } from 'node:path';
import { root } from './stamp.mjs';

const NEVER_RUN = /\.(d\.[cm]?ts|ts|map|tsbuildinfo|md)$|\/\.[^/]*$/;
const LICENCE = /\/(licen[cs]e|notice)[^/]*$/i;

function temporalTarget() {
  try {
    return createRequire(import.meta.url)('@temporalio/core-bridge/common.js').getPrebuiltTargetName();
  } catch {
    return 'none';
  }
}

/** These packages hold a native library for every platform, and sources for building one. Only one library is kept. */
const KEPT_FOLDERS = {
  'node_modules/webgpu': [`dist/${process.platform}-${process.platform === 'darwin' ? 'universal' : process.arch}`],
  'node_modules/@temporalio/core-bridge': ['lib', `releases/${temporalTarget()}`],
};

/** Where Node would find a package from the folder `from`. Undefined for an optional one that is not installed. */
function locate(name, from) {
  const folder = posix.join(from, 'node_modules', name);
  if (existsSync(join(root, folder, 'package.json'))) return folder;
  return from === '.' ? undefined : locate(name, posix.dirname(from));
}

function withDependencies(folder, found = new Set()) {
  if (!folder || found.has(folder)) return found;
  found.add(folder);
  const { dependencies, optionalDependencies } = JSON.parse(readFileSync(join(root, folder, 'package.json'), 'utf8'));
  for (const name of Object.keys({ ...dependencies, ...optionalDependencies })) {
    if (!name.startsWith('@types/')) withDependencies(locate(name, folder), found);
  }
  return found;
}

function filesIn(folder) {
  if (!existsSync(join(root, folder))) return [];
  return readdirSync(join(root, folder), { withFileTypes: true }).flatMap((entry) => {
    const path = `${folder}/${entry.name}`;
    if (!entry.isDirectory()) return LICENCE.test(path) || !NEVER_RUN.test(path) ? path : [];
    // A package's own node_modules is reached through its dependencies.
    const isSkipped = folder in KEPT_FOLDERS || (entry.name === 'node_modules' && folder.startsWith('node_modules/'));
    return isSkipped ? [] : filesIn(path);
  });
}

const [, ...packages] = withDependencies('.');
const folders = packages.flatMap((folder) => [
  folder,
  ...(KEPT_FOLDERS[folder] ?? []).map((kept) => `${folder}/${kept}`),
]);
console.log(JSON.stringify(['package.json', 'LICENSE', ...['dist', ...folders].flatMap(filesIn)]));
