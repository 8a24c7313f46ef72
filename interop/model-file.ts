// A model that LightGBM or XGBoost saved as one file. Its content says which it is, whatever its name.
import type { SavedModel } from '../ml/pipeline/model/saved-model.js';
import { EmberlineError } from '../spec/errors.js';
import { readLightGbm } from './lightgbm/read.js';
import { type ColumnNaming, importedModel, ModelFile } from './trees/imported-model.js';
import { readXgboost } from './xgboost/read.js';

/** Past this, the file would not fit in a JavaScript string. */
export const MOST_MODEL_FILE_BYTES = 500 * 2 ** 20;

const SAVE_MODEL =
  'Load it in Python, and save it with save_model("model.txt") in LightGBM or save_model("model.json") in XGBoost.';

/** Files that people mistake for a model that we read. The patterns see the file's first bytes. */
const NEAR_MISSES: [RegExp, string][] = [
  [
    /"format": ?"emberline-model"/,
    'is only half of an Emberline model, which has weights.bin too. Give the whole model.',
  ],
  [/^\x80/, `is a Python pickle, which only Python can open. ${SAVE_MODEL}`],
  [/^\s*\{\s*"name": ?"tree"/, `comes from LightGBM's dump_model, which leaves out part of the model. ${SAVE_MODEL}`],
  [
    /^\s*(booster\[0\]|\[\s*\{\s*"nodeid")/,
    `comes from XGBoost's dump_model, which leaves out part of the model. ${SAVE_MODEL}`,
  ],
  [
    /^binf|^.{4}.{0,3}\0.{100,}(gbtree|dart)/s,
    `is in XGBoost's old binary format. Load it in XGBoost 3.0 or earlier, and save it as "model.json".`,
  ],
];

export function readModelFile(
  bytes: Uint8Array,
  place: string,
  naming: ColumnNaming = {},
): { model: SavedModel; warnings: string[] } {
  const start = String.fromCharCode(...bytes.subarray(0, 400));
  const [lightgbm, xgboost] = [new ModelFile('LightGBM', place), new ModelFile('XGBoost', place)];
  if (/^\{[iUIlL]/.test(start)) return importedModel(readXgboost(bytes, xgboost), xgboost, naming);
  // PowerShell's redirection writes UTF-16.
  const encoding = start.startsWith('\xff\xfe') ? 'utf-16le' : start.startsWith('\xfe\xff') ? 'utf-16be' : 'utf-8';
  const text = new TextDecoder(encoding).decode(bytes);
  if (/^\s*tree[ \t]*[\r\n]/.test(text)) return importedModel(readLightGbm(text, lightgbm), lightgbm, naming);
  if (/^\s*\{/.test(text) && text.includes('"learner"') && !text.includes('"emberline-model"')) {
    return importedModel(readXgboost(text, xgboost), xgboost, naming);
  }
  const problem =
    NEAR_MISSES.find(([pattern]) => pattern.test(start))?.[1] ??
    "is not a model that Emberline reads. Give a file from LightGBM's or XGBoost's save_model, or the folder of a saved model.";
  throw new EmberlineError('BAD_MODEL', `${place} ${problem}`);
}
