import { EmberlineError } from '../../spec/errors.js';
import { quoted } from '../../spec/wording.js';
import type { Storage } from '../storage/storage.js';
import { joinUri } from '../storage/uri.js';
import { MODEL_FILE } from './model-folder.js';

/** Claims a number. A version exists once the model's own file stands beside it. */
const CLAIM_FILE = 'version.json';

interface Claim {
  formatVersion: 1;
  runId: string;
  createdAt: string;
}

export interface ModelVersion {
  name: string;
  version: number;
  uri: string;
}

function versionOf(store: string, name: string, version: number): ModelVersion {
  return { name, version, uri: joinUri(store, 'models', name, String(version)) };
}

/** The numbers, ascending, of the versions whose folder holds `file`. */
async function numbersWith(storage: Storage, store: string, name: string, file: string): Promise<number[]> {
  const folder = joinUri(store, 'models', name);
  const places = (await storage.list(folder)).map(({ uri }) => uri.split(/[\\/]/).slice(-2));
  return places
    .filter(([version, fileName]) => fileName === file && /^\d+$/.test(version))
    .map(([version]) => Number(version))
    .sort((a, b) => a - b);
}

/** The next number of a name, which no other run gets. A run that asks again gets the one that it has. */
export async function claimVersion(
  storage: Storage,
  store: string,
  name: string,
  runId: string,
): Promise<ModelVersion> {
  const claimUri = (version: number): string => joinUri(versionOf(store, name, version).uri, CLAIM_FILE);
  const readClaim = async (version: number): Promise<Claim> =>
    JSON.parse(new TextDecoder().decode(await storage.read(claimUri(version)))) as Claim;
  const claimed = await numbersWith(storage, store, name, CLAIM_FILE);
  // An earlier attempt's claim is among the latest few, unless very many runs saved in between.
  for (const version of claimed.slice(-32).reverse()) {
    if ((await readClaim(version)).runId === runId) return versionOf(store, name, version);
  }
  const claim: Claim = { formatVersion: 1, runId, createdAt: new Date().toISOString() };
  for (let version = (claimed.at(-1) ?? 0) + 1; ; version++) {
    const won = await storage.create(claimUri(version), JSON.stringify(claim));
    if (won || (await readClaim(version)).runId === runId) return versionOf(store, name, version);
  }
}

/** Without `version`, the latest. */
export async function findVersion(
  storage: Storage,
  store: string,
  name: string,
  version?: number,
): Promise<ModelVersion> {
  const versions = await numbersWith(storage, store, name, MODEL_FILE);
  const latest = versions.at(-1);
  if (latest === undefined) {
    throw new EmberlineError(
      'NOT_FOUND',
      `There is no model ${quoted(name)} in the store ${store}. Train it first, name another store, or give the path of a model's folder.`,
    );
  }
  if (version !== undefined && !versions.includes(version)) {
    throw new EmberlineError(
      'NOT_FOUND',
      `The model ${quoted(name)} has no version ${version}. Its latest is ${latest}.`,
    );
  }
  return versionOf(store, name, version ?? latest);
}
