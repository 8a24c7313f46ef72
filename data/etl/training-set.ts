import type { Field } from '../batch/field.js';
import type { Environment } from '../environment.js';
import { readManifest } from './manifest.js';

export interface StoredPage {
  uri: string;
  rows: number;
}

export type Side = 'train' | 'test';

/** Pages in the data's order. Each has a column for every field, and ROW_KEY. */
export interface TrainingSet {
  /** A hash of all that went into the pages, whether they are held or stored. Without it, their URIs say as much. */
  key?: string;
  fields: Field[];
  train: StoredPage[];
  test: StoredPage[];
}

export function loadTrainingSet(ref: { uri: string }, env: Pick<Environment, 'storage'>): Promise<TrainingSet> {
  return readManifest(env.storage, ref.uri);
}
