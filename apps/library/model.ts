import { arrowBatches } from '../../data/arrow/read-table.js';
import type { Batch } from '../../data/batch/column.js';
import { withSharedEntries } from '../../data/batch/intern.js';
import type { Environment } from '../../data/environment.js';
import { hasModel, writeModelFiles } from '../../data/registry/model-folder.js';
import { duckDbBatchSql } from '../../data/sql/statement/batch-sql.js';
import { resolveUri } from '../../data/storage/uri.js';
import { describeNotes, type Notes } from '../../ml/features/notes.js';
import { coefficientsOf } from '../../ml/pipeline/model/coefficients.js';
import { digestOf, encodeModel } from '../../ml/pipeline/model/model-format.js';
import type { SavedModel } from '../../ml/pipeline/model/saved-model.js';
import { Scorer } from '../../ml/pipeline/model/scorer.js';
import { EmberlineError } from '../../spec/errors.js';
import { factsOf, predictorOf } from './predict.js';
import { recommendingMethods } from './recommend.js';
import type { Model } from './types.js';

type ModelIdentity = Partial<Pick<Model, 'name' | 'version' | 'digest' | 'metrics'>>;

export async function modelOf(saved: SavedModel, env: Environment, identity: ModelIdentity = {}): Promise<Model> {
  const tools = { machine: env.machine, sql: duckDbBatchSql };
  const plain = await Scorer.create(saved, tools);
  let explaining: Promise<Scorer> | undefined;
  const explainingScorer = (): Promise<Scorer> => (explaining ??= Scorer.create(saved, tools, { explain: true }));
  const inputs = plain.inputs.map((field) => field.name);
  const predict = predictorOf(saved);

  let { digest } = identity;
  return {
    ...factsOf(saved),
    name: identity.name,
    version: identity.version,
    get digest() {
      digest ??= digestOf(saved);
      return digest;
    },
    inputs,
    metrics: identity.metrics,
    get coefficients() {
      return coefficientsOf(saved, plain.features);
    },

    async predict(rows, options) {
      return predict(
        (options?.explain ? await explainingScorer() : plain).withThreshold(options?.threshold),
        rows,
        options?.onWarning ?? env.reporter.warn,
      );
    },

    async transform(table, options) {
      const scorer = (options?.explain ? await explainingScorer() : plain).withThreshold(options?.threshold);
      const notes: Notes = [];
      const scored: Batch[] = [];
      for (const batch of arrowBatches(table, inputs, saved.timeZone)) {
        scored.push(await scorer.score(withSharedEntries(batch, env.machine), notes));
      }
      for (const warning of describeNotes(notes)) env.reporter.warn(warning);
      const { withColumns } = await import('../../data/arrow/with-columns.js');
      return withColumns(table, scored, scorer.outputs);
    },

    async evaluate(data, options = {}) {
      return (await import('./evaluate-table.js')).evaluateTable(saved, data, options, env);
    },
    ...recommendingMethods(saved, env),

    async save(folder) {
      const uri = resolveUri(process.cwd(), folder);
      if (await hasModel(env.storage, uri)) {
        throw new EmberlineError('OUTPUT_IN_USE', `${uri} already holds a model. Remove it, or choose another folder.`);
      }
      await writeModelFiles(env.storage, uri, encodeModel(saved));
    },
  };
}
