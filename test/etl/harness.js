import { randomUUID } from 'node:crypto';
import { join, resolve } from 'node:path';
import { z } from 'zod';
import { createEtlActivities } from '../../activities/etl/index.js';
import { readPage } from '../../data/arrow/pages.js';
import { decodeEntries } from '../../data/batch/text.js';
import { loadTable, withPartition } from '../../data/etl/table.js';
import { loadTrainingSet } from '../../data/etl/training-set.js';
import { ROW_KEY } from '../../spec/columns.js';
import { etlSettings, splitSchema } from '../../spec/pipeline/etl.js';
import { checkEtl, prepareTable, writeTrainingPages } from '../../workflows/etl.js';
import { environment } from '../sources/read.js';
import { folderWith } from '../support/folders.js';

const jobSchema = z.strictObject(etlSettings);

export const TINY = { smallRows: 6, lookupBytes: 1500, bucketBytes: 32_000, fanOut: 4, partitionRows: 40 };

/**
 * Runs the ETL workflows on the files in `folder`, with every message passed as JSON. A pipeline may be just the SQL of
 * its steps, which are then named s0, s1 and so on, over a source `t` that is the whole folder.
 * `around(activity, task, attempt)` stands in for each task, and can retry or fail it. With `sizes: TINY`, a few
 * rows are spread over many buckets.
 */
export function etlOn(
  folder,
  { threads = 1, store = folderWith(), time = '2016-06-30T22:30:00.000Z', around, sizes, ...rest } = {},
) {
  const warnings = [];
  const messageBytes = [];
  const env = {
    ...environment({ threads }),
    reporter: { progress() {}, warn: (text) => warnings.push(text) },
    ...rest,
  };
  const sent = (value) => {
    const json = JSON.stringify(value ?? null);
    messageBytes.push(json.length);
    return JSON.parse(json);
  };
  const activities = Object.fromEntries(
    Object.entries(createEtlActivities(env)).map(([name, run]) => [
      name,
      async (input, task) => sent(await run(sent(input), task)),
    ]),
  );
  const steps = {
    activities,
    async fanOut({ activity, input, count }) {
      // Last first, so that nothing can lean on the order of tasks.
      const work = async () => {
        while (count > 0) {
          const task = --count;
          const attempt = () => activities[activity](input, task);
          await (around ? around(activity, task, attempt) : attempt());
        }
      };
      await Promise.all(Array.from({ length: threads }, work));
    },
  };
  const id = randomUUID();
  const run = { id, store, work: join(store, 'work', id), time };
  const jobOf = (given) => {
    const pipeline = typeof given === 'string' || Array.isArray(given) ? { etl: [given].flat() } : given;
    const { sources = { t: { path: '.' } }, etl = [], dialect, timeZone, params } = pipeline;
    const job = jobSchema.parse({
      sources: Object.fromEntries(
        Object.entries(sources).map(([name, source]) => [name, { ...source, path: resolve(folder, source.path) }]),
      ),
      etl: etl.map((step, at) => ({ name: `s${at}`, ...(typeof step === 'string' ? { sql: step } : step) })),
      dialect,
      timeZone,
      params,
    });
    return { ...job, sizes };
  };
  const prepare = (pipeline) =>
    prepareTable(steps, { job: jobOf(pipeline), table: pipeline.table, needs: pipeline.needs, run });
  const parsedSplit = (split) => split && splitSchema.parse(split);

  return {
    env,
    run,
    warnings,
    messageBytes,
    prepare,
    check: (pipeline, split) =>
      checkEtl(steps, { job: jobOf(pipeline), split: parsedSplit(split), labelCol: 'label', run }),

    /** Values come in DuckDB's JSON forms. */
    async table(pipeline) {
      const ref = await prepare(pipeline);
      const table = await loadTable(ref, env);
      const parts = [];
      for (let index = 0; index < ref.partitions; index++) {
        parts.push(
          await withPartition(table, index, env, async (connection, sql) =>
            (await connection.runAndReadAll(sql)).getRowsJson(),
          ),
        );
      }
      const rows = parts.flat();
      return { ref, columns: table.columns, files: table.files, keys: rows.map((row) => row.pop()), rows };
    },

    /** `values(side, name)` gives a column of numbers or text over all the pages of a side. */
    async pages(pipeline, split, columns) {
      const ref = await writeTrainingPages(steps, {
        table: await prepare(pipeline),
        split: parsedSplit(split),
        labelCol: 'label',
        columns,
        run,
      });
      const set = await loadTrainingSet(ref, env);
      const read = (side) => Promise.all(set[side].map(({ uri }) => readPage(env.storage, uri)));
      const batches = { train: await read('train'), test: await read('test') };
      const values = (side, name = ROW_KEY) => batches[side].flatMap((batch) => valuesOf(batch.columns.get(name)));
      return { ...set, rows: ref.rows, batches, values };
    },
  };
}

function valuesOf(column) {
  if (column.kind === 'number')
    return Array.from(column.values, (value, row) => (column.nulls?.[row] ? null : Number(value)));
  const entries = decodeEntries(column.entries);
  return Array.from(column.codes, (code) => entries[code] ?? null);
}
