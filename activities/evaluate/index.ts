import type { Batch, Column } from '../../data/batch/column.js';
import { freeEarlierBatches } from '../../data/batch/garbage.js';
import type { Environment } from '../../data/environment.js';
import { readManifest, writeManifest } from '../../data/etl/manifest.js';
import { loadTable, type Table, withPartition } from '../../data/etl/table.js';
import { markMetricDrop } from '../../data/registry/drift-mark.js';
import { isForeignModel } from '../../data/registry/model-folder.js';
import { findModel } from '../../data/registry/reference.js';
import { valueSettingsOf } from '../../data/sources/as-trained.js';
import { readBatches } from '../../data/sql/duckdb/read-batches.js';
import { joinUri } from '../../data/storage/uri.js';
import { conclude } from '../../ml/pipeline/evaluation/conclude.js';
import { type EvaluationTotals, Evaluator } from '../../ml/pipeline/evaluation/evaluator.js';
import type { Trained } from '../../ml/pipeline/train/model-learner.js';
import { packPlain, unpackPlain } from '../../spec/plain.js';
import { computeOf } from '../compute.js';
import { readModel } from '../read-model.js';
import { columnReads, selectReads } from '../score/column-reads.js';
import type { EvaluateActivities, EvaluateRequest } from './interface.js';

interface EvaluationPlan extends EvaluateRequest {
  /** The model in Emberline's own format, which another tool's is converted to first. */
  ownUri: string;
}

const totalsUri = ({ run }: EvaluationPlan, partition: number): string =>
  joinUri(run.work, 'evaluation', `${partition}.bin`);

export function createEvaluateActivities(env: Environment): EvaluateActivities {
  const { storage } = env;

  async function open(plan: EvaluationPlan): Promise<{ table: Table; evaluator: Evaluator; digest: string }> {
    const table = await loadTable(plan.table, env);
    const { model, digest } = await readModel(storage, plan.ownUri);
    const settings = valueSettingsOf(Object.assign({}, ...table.plan.sources.map(({ spec }) => spec)));
    return {
      table,
      evaluator: await Evaluator.create(model, plan.spec, table.columns, computeOf(env), settings),
      digest,
    };
  }

  return {
    async startEvaluation(request) {
      const { model, run } = request;
      const plan = { ...request, ownUri: model.uri };
      if (await isForeignModel(storage, model.uri)) {
        plan.ownUri = joinUri(run.work, 'evaluation', 'model');
        const { convertModel } = await import('../score/convert-model.js');
        const warnings = await convertModel(model.uri, plan.ownUri, await loadTable(request.table, env), env);
        for (const warning of warnings) env.reporter.warn(warning);
      }
      const { table, evaluator } = await open(plan);
      columnReads(evaluator.reads, evaluator.model.timeZone, table.columns);
      return { uri: await writeManifest(storage, run.work, 'evaluation', plan), count: table.partitions };
    },

    async evaluatePartition({ uri }, index) {
      const plan = await readManifest<EvaluationPlan>(storage, uri);
      const { table, evaluator } = await open(plan);
      const reads = columnReads(evaluator.reads, evaluator.model.timeZone, table.columns);
      const totals = await withPartition(table, index, env, (connection, sql) => {
        async function* batches(): AsyncIterable<Batch> {
          for await (const read of readBatches(connection, selectReads(reads, sql), env.machine, env.signal)) {
            freeEarlierBatches(read, env.memoryBytes / 2);
            yield {
              rows: read.rows,
              columns: new Map(reads.map(({ name, as }) => [name, read.columns.get(as) as Column])),
            };
          }
        }
        return evaluator.sum(batches(), index);
      });
      await storage.write(totalsUri(plan, index), packPlain(totals));
    },

    async finishEvaluation({ uri, count }) {
      const plan = await readManifest<EvaluationPlan>(storage, uri);
      const { run } = plan;
      const { evaluator, digest } = await open(plan);
      let totals = await evaluator.sum([], 0);
      for (let index = 0; index < count; index++) {
        env.signal.throwIfAborted();
        totals = evaluator.merge(totals, unpackPlain<EvaluationTotals>(await storage.read(totalsUri(plan, index))));
      }
      const { measured, summary } = conclude(evaluator, totals, env.reporter.warn);
      const { name, version } = await findModel(storage, run.store, plan.model.uri);
      if (version !== undefined && summary.floorsMissed.length > 0) {
        await markMetricDrop(storage, run.store, name, { runId: run.id, metrics: summary.floorsMissed });
      }
      const { model } = evaluator;
      const details: Trained = { model, evaluation: measured, lossCurve: { train: [], validation: [] }, roles: {} };
      const detailsUri = joinUri(run.work, 'evaluation', 'details.bin');
      await storage.write(detailsUri, packPlain(details));
      const { metrics, positive, baseline } = measured;
      const evaluation = { model: { name, version, type: model.type, digest }, ...summary };
      const backend = env.machine.accelerator?.hasWorked ? 'webgpu' : 'wasm';
      return { uri: detailsUri, backend, metricsOn: 'test', metrics, positive, baseline, evaluation };
    },
  };
}
