import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { createEnvironment, storeOf } from '../../../activities/environment.js';
import { readModel } from '../../../activities/read-model.js';
import { arrowFileOf } from '../../../data/arrow/write-table.js';
import type { Batch, Column } from '../../../data/batch/column.js';
import { scoreNames } from '../../../data/batch/score-names.js';
import { takeColumn } from '../../../data/batch/take.js';
import type { Environment } from '../../../data/environment.js';
import { firstRows } from '../../../data/etl/first-rows.js';
import { loadTable } from '../../../data/etl/table.js';
import { loadPipeline } from '../../../data/pipeline-file/load.js';
import { hasSparkModel } from '../../../data/registry/model-folder.js';
import { anchorReference, findModel } from '../../../data/registry/reference.js';
import { sqlName } from '../../../data/sql/duckdb/quote.js';
import { scratchPath } from '../../../data/storage/scratch.js';
import type { RankedItems } from '../../../kernels/wasm/als/ranker.js';
import type { Catalogue } from '../../../ml/estimators/als/model/catalogues.js';
import { Recommendations, requireTop } from '../../../ml/pipeline/model/recommendations.js';
import type { SavedModel } from '../../../ml/pipeline/model/saved-model.js';
import { EmberlineError } from '../../../spec/errors.js';
import { prepareTable } from '../../../workflows/etl.js';
import { etlJobOf } from '../../../workflows/pipeline.js';
import type { Flags } from '../flags/common.js';
import type { OutputFlags } from '../flags/output.js';
import type { Terminal } from '../output/terminal.js';
import { pipelineOrData, runOnScratchStore } from './open-table.js';
import { printRows, writeResult } from './rows.js';

interface RecommendFlags extends Flags, OutputFlags {
  top: number;
  out?: string;
  /** Users, or items with `similar`. */
  for?: string[];
  forAllIn?: string;
  similar?: boolean;
  includeRated?: boolean;
}

/** The lists are made and set aside about this many rows at a time. */
const ROWS_A_FILE = 2 ** 18;

async function savedModelOf(reference: string, flags: Flags, env: Environment): Promise<SavedModel> {
  const { uri } = await findModel(
    env.storage,
    storeOf(flags),
    await anchorReference(env.storage, process.cwd(), reference),
  );
  if (!(await hasSparkModel(env.storage, uri))) return (await readModel(env.storage, uri)).model;
  const { completeModel, readSparkModel } = await import('../../../activities/spark-model.js');
  return completeModel(await readSparkModel(env.storage, uri), {}, env);
}

/** The distinct ids in a table's column, as text. */
async function idsIn(path: string, column: string, flags: Flags, env: Environment): Promise<string[]> {
  const sql = `SELECT DISTINCT ${sqlName(column)} FROM ids WHERE ${sqlName(column)} IS NOT NULL ORDER BY 1`;
  const job = etlJobOf(
    await loadPipeline({ sources: { ids: { path } }, etl: [{ name: 'chosen', sql }] }, [], env.storage),
  );
  const rows = await runOnScratchStore(env, { date: flags.date, timeZone: job.timeZone }, async (steps, run) =>
    firstRows(await loadTable(await prepareTable(steps, { job, run }), env), Number.POSITIVE_INFINITY, 'text', env),
  );
  return rows.map(([id]) => id as string);
}

/** A row for each listed item. `first` is the place in `subjects` of the user or item that the first list is for. */
function rowsOf(lists: RankedItems[], subjects: Column, first: number, items: Catalogue, names: string[]): Batch {
  const rows = lists.reduce((sum, list) => sum + list.items.length, 0);
  const [owners, listed, ranks] = [0, 1, 2].map(() => new Int32Array(rows));
  const scores = new Float64Array(rows);
  let row = 0;
  for (const [at, list] of lists.entries()) {
    owners.fill(first + at, row, row + list.items.length);
    listed.set(list.items, row);
    scores.set(list.scores, row);
    for (let rank = 1; rank <= list.items.length; rank++) ranks[row++] = rank;
  }
  const columns: Column[] = [
    takeColumn(subjects, owners),
    items.take(listed),
    { kind: 'number', type: 'INTEGER', values: ranks, nulls: null },
    {
      kind: 'number',
      type: 'DOUBLE',
      values: scores,
      nulls: Uint8Array.from(scores, (score) => Number(Number.isNaN(score))),
    },
  ];
  return { rows, columns: new Map(columns.map((column, at) => [names[at], column])) };
}

export async function recommend(reference: string, flags: RecommendFlags, terminal: Terminal): Promise<void> {
  const { similar, includeRated, out } = flags;
  const top = requireTop(flags.top);
  if (flags.for && flags.forAllIn !== undefined)
    throw new EmberlineError('BAD_CALL', 'Give --for or --for-all-in, not both.');
  if (out === undefined && !flags.for) {
    throw new EmberlineError(
      'BAD_CALL',
      `Add --out PATH to write the lists, or --for ID to print one ${similar ? "item's" : "user's"}.`,
    );
  }
  const env = createEnvironment({ ...flags, ...terminal.briefHooks });
  const saved = await savedModelOf(reference, flags, env);
  const model = new Recommendations(saved, env.machine);
  const { items, recommender } = model;
  const catalogue = similar ? items : model.users;
  const given = flags.forAllIn === undefined ? flags.for : await idsIn(flags.forAllIn, catalogue.name, flags, env);
  const everyone = (): Int32Array => new Int32Array(catalogue.count).map((_, index) => index);
  const subjects = given ? catalogue.columnOf(given) : catalogue.take(everyone());
  const found = given ? catalogue.find(subjects) : everyone();
  const warnings = similar
    ? model.itemWarnings(given ?? [], found)
    : model.userWarnings(given ?? [], found, includeRated);
  for (const warning of warnings) env.reporter.warn(warning);

  const idNames = [catalogue.name, similar ? `similar_${items.name}` : items.name];
  const names = [
    ...idNames,
    ...scoreNames(idNames, ['rank', similar ? 'similarity' : (saved.outputCols?.predictionCol ?? 'prediction')]),
  ];
  const folder = scratchPath();
  mkdirSync(folder);
  const step = Math.ceil(ROWS_A_FILE / top);
  for (let first = 0; first === 0 || first < found.length; first += step) {
    const some = found.subarray(first, first + step);
    const lists = similar ? recommender.similarItems(some, top) : recommender.topItems(some, top, includeRated);
    const file = join(folder, `part-${String(first).padStart(10, '0')}.arrow`);
    writeFileSync(file, arrowFileOf(rowsOf(lists, subjects, first, items, names)));
    // A signal to stop is seen only between two turns of the event loop.
    await nextTurn();
  }
  const job = etlJobOf(await pipelineOrData(folder, {}, env));
  if (out === undefined) await printRows({ job }, Number.POSITIVE_INFINITY, flags, terminal);
  else await writeResult(job, out, flags, terminal);
}
