import { readVersioned } from '../storage/records.js';
import type { Storage } from '../storage/storage.js';
import { joinUri } from '../storage/uri.js';
import { folderOfName } from './versions.js';

/** The last batch scoring that found drift from some version of a model. */
interface DriftMark {
  formatVersion: 1;
  runId: string;
  columns: string[];
}

const markUri = (store: string, name: string): string => joinUri(folderOfName(store, name), 'drift.json');

export function markDrift(
  storage: Storage,
  store: string,
  name: string,
  mark: Omit<DriftMark, 'formatVersion'>,
): Promise<void> {
  return storage.write(markUri(store, name), JSON.stringify({ formatVersion: 1, ...mark } satisfies DriftMark));
}

export function lastDrift(storage: Storage, store: string, name: string): Promise<DriftMark | undefined> {
  return readVersioned<DriftMark>(storage, markUri(store, name), 1);
}

/** The last evaluation in which some version of a model missed a floor. */
interface MetricDropMark {
  formatVersion: 1;
  runId: string;
  metrics: string[];
}

const dropUri = (store: string, name: string): string => joinUri(folderOfName(store, name), 'metric-drop.json');

export function markMetricDrop(
  storage: Storage,
  store: string,
  name: string,
  mark: Omit<MetricDropMark, 'formatVersion'>,
): Promise<void> {
  return storage.write(dropUri(store, name), JSON.stringify({ formatVersion: 1, ...mark } satisfies MetricDropMark));
}

export function lastMetricDrop(storage: Storage, store: string, name: string): Promise<MetricDropMark | undefined> {
  return readVersioned<MetricDropMark>(storage, dropUri(store, name), 1);
}
