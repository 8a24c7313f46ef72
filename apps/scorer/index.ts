// `emberline/scorer`: scores a saved model in a browser or an edge function. scripts/bundle-scorer.mjs makes it one file.
import './no-eval.js';
import { readModelFile } from '../../interop/model-file.js';
import type { BatchSql } from '../../ml/passes/batch-sql.js';
import { decodeModel, digestOf } from '../../ml/pipeline/model/model-format.js';
import type { SavedModel } from '../../ml/pipeline/model/saved-model.js';
import { Scorer } from '../../ml/pipeline/model/scorer.js';
import { EmberlineError } from '../../spec/errors.js';
import { quoted } from '../../spec/text/wording.js';
import { factsOf, predictorOf } from '../library/predict.js';
import { recommendingMethods } from '../library/recommend.js';
import type { Model as LibraryModel, ModelFacts } from '../library/types.js';
import { withEnoughMemory } from './memory.js';

export { EmberlineError, type ErrorCode } from '../../spec/errors.js';
export type { Explanation } from '../../spec/run/result.js';
export type { Prediction, PredictOptions } from '../library/types.js';

export type Model = ModelFacts & Pick<LibraryModel, 'digest' | 'inputs' | 'predict' | 'recommend' | 'similarItems'>;

export interface ModelBytes {
  /** The content of model.json, or of a file that LightGBM or XGBoost saved. */
  model: ArrayBuffer | Uint8Array | string;
  /** The content of weights.bin, for a model of Emberline's. */
  weights?: ArrayBuffer | Uint8Array;
}

export interface LoadOptions {
  /** The compiled `emberline/scorer.wasm`, for a runtime that does not let code compile WebAssembly. */
  wasm?: object;
  onWarning?(message: string): void;
}

/** The kernels in Base64, which the bundler fills in. */
declare const KERNELS: string;
let compiled: Promise<WebAssembly.Module> | undefined;

export async function loadModel(bytes: ModelBytes, { wasm, onWarning = () => {} }: LoadOptions = {}): Promise<Model> {
  const { model: saved, digest } = decode(bytes, onWarning);
  if (!wasm) compiled ??= WebAssembly.compile(Uint8Array.from(atob(KERNELS), (byte) => byte.charCodeAt(0)));
  const predict = predictorOf(saved);
  const run = withEnoughMemory(wasm ?? ((await compiled) as WebAssembly.Module), (machine) => {
    const scorers = new Map<boolean, Promise<Scorer>>();
    const scorer = (explain: boolean): Promise<Scorer> => {
      if (!scorers.has(explain)) scorers.set(explain, Scorer.create(saved, { machine, sql }, { explain }));
      return scorers.get(explain) as Promise<Scorer>;
    };
    return { scorer, ...recommendingMethods(saved, { machine, reporter: { warn: onWarning } }) };
  });
  return {
    ...factsOf(saved),
    digest,
    inputs: (await run(({ scorer }) => scorer(false))).inputs.map(({ name }) => name),
    predict: (rows, options) =>
      run(async ({ scorer }) =>
        predict(
          (await scorer(Boolean(options?.explain))).withThreshold(options?.threshold),
          rows,
          options?.onWarning ?? onWarning,
        ),
      ),
    recommend: (users, options) => run(({ recommend }) => recommend(users, options)),
    similarItems: (items, options) => run(({ similarItems }) => similarItems(items, options)),
  };
}

function decode(given: ModelBytes, warn: (message: string) => void): { model: SavedModel; digest: string } {
  const model = typeof given?.model === 'string' ? new TextEncoder().encode(given.model) : copyOf(given?.model);
  if (given.weights !== undefined) {
    return decodeModel(
      { description: new TextDecoder().decode(model), weights: copyOf(given.weights) },
      'the given bytes',
    );
  }
  const imported = readModelFile(model, '`model`');
  for (const warning of imported.warnings) warn(warning);
  return { model: imported.model, digest: digestOf(imported.model) };
}

/** A model keeps views of its weights, so it must not share them with the caller. */
function copyOf(bytes: unknown): Uint8Array {
  if (bytes instanceof ArrayBuffer) return new Uint8Array(bytes.slice(0));
  if (ArrayBuffer.isView(bytes)) return new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.byteLength).slice();
  throw new EmberlineError(
    'BAD_CALL',
    'loadModel takes { model, weights }: the bytes of model.json and weights.bin, each an ArrayBuffer or a Uint8Array.',
  );
}

function refuseSql(statement: string): never {
  throw new EmberlineError(
    'UNSUPPORTED',
    `The model has a SQLTransformer stage, ${quoted(statement)}, and emberline/scorer runs no SQL. ` +
      'Move the SQL to an etl step and train again, or score the model in Node.',
  );
}

const sql: BatchSql = { describe: refuseSql, run: refuseSql };
