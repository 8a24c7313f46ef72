import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { arch, availableParallelism, cpus, platform, totalmem } from 'node:os';
import { join } from 'node:path';
import { peerVersions } from './peers.mjs';
import { projectFolder } from './places.mjs';

const git = (...args) => spawnSync('git', args, { cwd: projectFolder, encoding: 'utf8' }).stdout?.trim();
const versionIn = (folder) => JSON.parse(readFileSync(join(projectFolder, folder, 'package.json'), 'utf8')).version;

export function describeMachine() {
  return {
    date: new Date().toISOString(),
    commit: git('rev-parse', '--short', 'HEAD') || null,
    uncommittedChanges: Boolean(git('status', '--porcelain', '--untracked-files=no', ':!bench/results', ':!*.md')),
    hardware: {
      cpu: cpus()[0]?.model.trim(),
      cores: availableParallelism(),
      memoryBytes: totalmem(),
      system: `${platform()} ${arch()}`,
    },
    versions: {
      emberline: versionIn('.'),
      node: process.versions.node,
      duckdb: versionIn('node_modules/@duckdb/node-api'),
      ...peerVersions(),
    },
  };
}
