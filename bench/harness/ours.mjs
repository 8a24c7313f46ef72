// What a case needs to run Emberline. Heavy modules load on use, so that they count only against those who use them.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { projectFolder } from './places.mjs';

/** Imports a built module, such as 'apps/library/index.js'. */
export function built(path) {
  return import(pathToFileURL(join(projectFolder, 'dist', path)).href);
}

export function emberlineCommand(...args) {
  return [process.execPath, join(projectFolder, 'dist/apps/cli/main.js'), ...args.map(String)];
}

/** One side of a data set as an Arrow table. */
export async function loadTable(side) {
  const { tableFromIPC } = await import('apache-arrow');
  return tableFromIPC(readFileSync(side.arrow));
}

/** By ranks, with ties sharing theirs, as scikit-learn's roc_auc_score. It uses none of the code being measured. */
export function areaUnderRoc(labels, scores) {
  const order = Uint32Array.from(scores, (_, row) => row).sort((a, b) => scores[a] - scores[b]);
  let positives = 0;
  let rankSum = 0;
  for (let start = 0, end = 0; start < order.length; start = end) {
    let tiedPositives = 0;
    do tiedPositives += Number(labels[order[end++]]);
    while (end < order.length && scores[order[end]] === scores[order[start]]);
    positives += tiedPositives;
    rankSum += (tiedPositives * (start + end + 1)) / 2;
  }
  return (rankSum - (positives * (positives + 1)) / 2) / (positives * (order.length - positives));
}
