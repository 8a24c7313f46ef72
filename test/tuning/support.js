import { join } from 'node:path';
import { run } from '../../apps/library/index.js';
import { folderWith } from '../support/folders.js';
import { csvOf } from '../support/tables.js';

/** Runs pipelines over the rows, all in one store. */
export function runnerOf(rows) {
  const folder = folderWith({ 'rows.csv': csvOf(rows) });
  const sources = { rows: { path: join(folder, 'rows.csv') } };
  return (pipeline, options) =>
    run({ name: 'rows', sources, ...pipeline }, { store: join(folder, 'store'), threads: 1, ...options });
}

/** All of a search that must not depend on where it ran. */
export function outcomeOf({ tuning, model }) {
  return { ...tuning, trials: tuning.trials.map(({ seconds, ...trial }) => trial), digest: model.digest };
}

export function bestOf({ tuning }) {
  return tuning.trials[tuning.best];
}
