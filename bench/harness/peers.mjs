import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { benchFolder, cacheFolder } from './places.mjs';

const environment = join(cacheFolder, 'peers');
const onWindows = process.platform === 'win32';
const python = join(environment, onWindows ? 'Scripts/python.exe' : 'bin/python');
const refusedFile = join(environment, 'would-not-install.json');
const toStderr = { stdio: ['ignore', 2, 2] };

const LIST_PACKAGES = `
import importlib.metadata as m, json, platform
print(json.dumps({'python': platform.python_version(), **{d.name.lower().replace('_', '-'): d.version for d in m.distributions()}}))`;

const packageName = (requirement) => requirement.split(';')[0].replace(/-cpu$/, '');

function installedPackages() {
  const { stdout, status } = spawnSync(python, ['-c', LIST_PACKAGES], { encoding: 'utf8' });
  if (status !== 0) return {};
  return Object.fromEntries(Object.entries(JSON.parse(stdout)).map(([name, version]) => [packageName(name), version]));
}

/** One at a time, so that a peer that will not install leaves the others. It is not tried again. */
function install(requirements) {
  const refused = existsSync(refusedFile) ? JSON.parse(readFileSync(refusedFile, 'utf8')) : [];
  for (const requirement of requirements.filter((line) => !refused.includes(line))) {
    console.error(`Installing ${requirement}`);
    if (spawnSync(python, ['-m', 'pip', 'install', '--quiet', requirement], toStderr).status === 0) continue;
    refused.push(requirement);
    writeFileSync(refusedFile, JSON.stringify(refused));
    console.error(`${requirement} would not install. To try again, delete ${refusedFile}`);
  }
}

function javaVersion() {
  const java = process.env.JAVA_HOME ? join(process.env.JAVA_HOME, 'bin', 'java') : 'java';
  return /version "([^"]+)"/.exec(spawnSync(java, ['-version'], { encoding: 'utf8' }).stderr ?? '')?.[1];
}

function setUp() {
  if (!existsSync(python)) {
    console.error(`Making a Python environment for the peers in ${environment}`);
    spawnSync(onWindows ? 'python' : 'python3', ['-m', 'venv', environment], toStderr);
    if (!existsSync(python)) return {};
  }
  const requirements = readFileSync(join(benchFolder, 'peers/requirements.txt'), 'utf8').trim().split(/\r?\n/);
  let installed = installedPackages();
  const absent = requirements.filter((line) => !installed[packageName(line)]);
  if (absent.length > 0) {
    install(absent);
    installed = installedPackages();
  }
  const names = ['python', ...requirements.map(packageName)];
  return { ...Object.fromEntries(names.map((name) => [name, installed[name]])), java: javaVersion() };
}

let versions;

/** Sets the peers up on first use. One that is missing has no version. */
export function peerVersions() {
  versions ??= setUp();
  return versions;
}

export function missingPeers(needs) {
  return ['python', ...needs, ...(needs.includes('pyspark') ? ['java'] : [])].filter((name) => !peerVersions()[name]);
}

/** Installs one package apart from the peers' own. A script uses it by putting `folder` first on its path. */
export function installInto(folder, requirement) {
  const args = ['-m', 'pip', 'install', '--quiet', '--no-deps', '--target', folder, requirement];
  if (spawnSync(python, args, toStderr).status !== 0) throw new Error(`${requirement} would not install.`);
}

export function pythonCommand(script) {
  return [python, join(benchFolder, script)];
}
