import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import type { Field } from '../data/batch/field.js';
import type { Environment } from '../data/environment.js';
import { readDocument } from '../data/pipeline-file/document.js';
import { requireValid } from '../data/pipeline-file/load.js';
import { hasModel, isModelFile, writeModelFiles } from '../data/registry/model-folder.js';
import { claimVersion, type ModelVersion } from '../data/registry/versions.js';
import { chain, type SparkModel } from '../interop/spark/models/chain.js';
import { type ImportedStage, isPredictor, stageOf } from '../interop/spark/models/imported-stage.js';
import { type Certainty, inputFields } from '../interop/spark/models/input-fields.js';
import { readStages } from '../interop/spark/models/read-stages.js';
import { encodeModel } from '../ml/pipeline/model/model-format.js';
import type { SavedModel } from '../ml/pipeline/model/saved-model.js';
import { EmberlineError } from '../spec/errors.js';
import { inputsOf } from '../spec/stages/common.js';
import { stageSchema } from '../spec/stages/index.js';
import { quotedList } from '../spec/text/wording.js';
import { readModel } from './read-model.js';
import { completeModel, requireInputs } from './spark-model.js';

export interface ImportRequest {
  /** In the order that they run: Spark's folders or zips, and files of the user's own stages. Or one whole model. */
  sources: string[];
  name: string;
  store: string;
  /** Columns to assemble into the vector that the model reads, or names for a LightGBM or XGBoost model's features. */
  features?: string[];
  /** The columns of data like that which it will score. */
  sample?: Field[];
}

export interface Imported extends ModelVersion {
  type: string;
  digest: string;
}

const stageFileSchema = z.strictObject({ features: z.array(stageSchema).min(1) });

async function ownStages(file: string): Promise<ImportedStage[]> {
  const { value, lineOf } = await readDocument(file);
  const placeOf = (path: readonly PropertyKey[]): string => (lineOf(path) ? `${file}, line ${lineOf(path)}` : file);
  if (typeof value !== 'object' || Array.isArray(value)) {
    throw new EmberlineError(
      'BAD_PIPELINE',
      `${file} must list its stages under the key "features", as a pipeline does.`,
    );
  }
  const { features } = requireValid(stageFileSchema, value, (path) => `${placeOf(path)}: `);
  return features.map((spec, at) => ({ place: placeOf(['features', at]), spec }));
}

async function chained({ sources, features }: ImportRequest, env: Environment): Promise<SparkModel> {
  const parts: ImportedStage[] = [];
  for (const source of sources) {
    parts.push(...(await (/\.(ya?ml|json)$/i.test(source) ? ownStages(source) : readStages(env.storage, source))));
  }
  const model = chain(parts, sources.join(' + '));
  if (!features) return model;

  // The assembled vector is for the one stage whose input vector no earlier stage makes.
  const vectors = inputFields(model).filter(({ field, isNeeded }) => isNeeded && field.kind === 'vector');
  if (vectors.length !== 1) {
    throw new EmberlineError(
      'BAD_CALL',
      `--features is for a model that lacks one vector, and this one lacks ${quotedList(vectors.map(({ name }) => name)) || 'none'}. ` +
        'Leave it out, or give a file of stages.',
    );
  }
  const outputCol = vectors[0].name;
  const reader = parts.findIndex((part) => isPredictor(part) || inputsOf(stageOf(part)).includes(outputCol));
  const fitted = { type: 'VectorAssembler', inputCols: features, outputCol, handleInvalid: 'error' } as const;
  return chain(parts.toSpliced(reader, 0, { place: '--features', fitted }), sources.join(' + '));
}

async function fromSpark(request: ImportRequest, env: Environment): Promise<SavedModel> {
  const model = await chained(request, env);
  const { sample: fields } = request;
  if (fields) requireInputs(model, fields);
  const inputs = inputFields(model, fields).filter(({ isNeeded }) => isNeeded);
  const named = (wanted: Certainty): string =>
    quotedList(inputs.filter(({ certainty }) => certainty === wanted).map(({ name }) => name));
  if (named('unknown')) {
    throw new EmberlineError(
      'AMBIGUOUS_INPUT',
      `The model depends on the types of ${named('unknown')}, which Spark does not save. Add --sample with data that has them.`,
    );
  }
  const saved = await completeModel(model, { fields }, env);
  for (const warning of model.warnings) env.reporter.warn(warning);
  if (named('assumed')) {
    env.reporter.warn(
      `Spark does not save column types, so the model takes ${named('assumed')} as DOUBLE. ` +
        'Its answers for integer columns can differ from that: import it with --sample if it had those.',
    );
  }
  const [least] = inputs.filter(({ certainty, name }) => certainty === 'least' && name === saved.featuresCol);
  if (least) {
    env.reporter.warn(
      `The model does not say how wide its vector is. It takes libsvm rows of any width; for lists, import it with --sample.`,
    );
  }
  return saved;
}

/** One of ours, or a file of LightGBM's or XGBoost's. Undefined for anything else. */
async function fromWholeModel(
  { sources, features, sample }: ImportRequest,
  env: Environment,
): Promise<SavedModel | undefined> {
  const { storage, reporter } = env;
  const [uri] = sources;
  if (sources.length > 1 || /\.ya?ml$/i.test(uri)) return undefined;
  if (!(await isModelFile(storage, uri)) && (features || !(await hasModel(storage, uri)))) return undefined;
  const { model, warnings } = await readModel(storage, uri, { features, columns: sample?.map(({ name }) => name) });
  for (const warning of warnings) reporter.warn(warning);
  return model;
}

/** Registers the sources as the next version of a name. */
export async function importModel(request: ImportRequest, env: Environment): Promise<Imported> {
  const { sources, name, store } = request;
  const { storage } = env;
  const model = (await fromWholeModel(request, env)) ?? (await fromSpark(request, env));
  const encoded = encodeModel(model);
  const identity = { type: model.type, digest: encoded.digest };
  const version = await claimVersion(storage, store, name, {
    runId: `import-${randomUUID()}`,
    ...identity,
    data: sources,
  });
  await writeModelFiles(storage, version.uri, encoded);
  return { ...version, ...identity };
}
