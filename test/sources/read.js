import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { expect } from 'vitest';
import { decodeEntries } from '../../data/batch/text.js';
import { checkRejectedShare, inspectFile, openPartition, unify } from '../../data/sources/index.js';
import { readPartition } from '../../data/sources/read-partition.js';
import { readBatches } from '../../data/sql/duckdb/read-batches.js';
import { withSession } from '../../data/sql/duckdb/session.js';
import { LocalStorage } from '../../data/storage/local.js';
import { listFiles } from '../../data/tables/list-files.js';
import { machineWith } from '../../kernels/wasm/machine.js';
import { sourceSchema } from '../../spec/pipeline/source.js';
import { silentReporter } from '../../spec/run/progress.js';
import { folderWith } from '../support/folders.js';

export function environment({ threads = 1, storage = new LocalStorage() } = {}) {
  const { signal } = new AbortController();
  return { storage, machine: machineWith(threads), memoryBytes: 2 ** 30, reporter: silentReporter, signal };
}

const throughJson = (value) => JSON.parse(JSON.stringify(value));

export async function tableOf(settings, { expected, env = environment() } = {}) {
  const source = sourceSchema.parse(settings);
  const profiles = [];
  for (const file of await listFiles(source, env)) profiles.push(await inspectFile(file, source, env));
  return throughJson(unify(source, throughJson(profiles), expected));
}

async function valuesOf(batches) {
  const all = {};
  for await (const { rows, columns } of batches) {
    for (const [name, { kind, type, values, nulls, codes, entries }] of columns) {
      const texts = entries && decodeEntries(entries);
      all[`${name} ${type ?? kind}`] ??= [];
      const own = all[`${name} ${type ?? kind}`];
      for (let row = 0; row < rows; row++)
        own.push(texts ? (texts[codes[row]] ?? null) : nulls?.[row] ? null : values[row]);
    }
  }
  return all;
}

/** Every file that a test reads also checks that the rows and keys are the same with DuckDB and without it. */
async function expectSameWithoutSql({ columns }, partition, session, sql, env) {
  const direct = await readPartition(
    columns,
    partition,
    columns.map(({ name }) => name),
    env,
  );
  if (!direct) return;
  const [found, expected] = [await valuesOf(direct), await valuesOf(readBatches(session, sql, env.machine))];
  if (!isDeepStrictEqual(found, expected)) expect(found).toEqual(expected);
}

/** A whole source. Safe integers come as numbers, and other values as DuckDB's JSON forms. */
export async function read(settings, { expected, env = environment(), select = '*', connection, timeZone } = {}) {
  const table = await tableOf(settings, { expected, env });
  const types = Object.fromEntries(table.columns.map(({ name, type }) => [name, type]));
  const result = {
    ...table,
    names: table.columns.map(({ name }) => name),
    types,
    rows: [],
    keys: [],
    rejected: [],
    read: 0,
  };
  const readAll = async (session) => {
    for (const partition of table.partitions) {
      const open = await openPartition(table.columns, partition, session, env);
      const reader = await expectSameWithoutSql(table, partition, session, open.sql, env)
        .then(() => session.runAndReadAll(`SELECT ${select} FROM (${open.sql})`))
        .finally(open.close);
      const isLong = reader.columnTypes().map((type) => /(BIG|HUGE)INT$/.test(String(type)));
      for (const row of reader.getRowsJson()) {
        if (select === '*') result.keys.push(row.pop());
        result.rows.push(row.map((v, at) => (isLong[at] && v !== null && Number.isSafeInteger(+v) ? +v : v)));
      }
      result.rejected.push(...open.rejected);
      result.read += partition.rows;
    }
  };
  await (connection ? readAll(connection) : withSession({ timeZone }, readAll));
  checkRejectedShare(settings, { read: result.read, rejected: result.rejected.length }, result.rejected[0]);
  return result;
}

/** Reads a folder that holds `files` (name: content). */
export function readFiles(files, settings = {}, options = {}) {
  return read({ ...settings, path: join(folderWith(files), settings.path ?? '') }, options);
}

export function readCsv(content, settings, options) {
  return readFiles({ 'data.csv': content }, settings, options);
}

/** Writes Parquet files (name: query) into a new folder. */
export async function parquetFolder(queries, options = '') {
  const folder = folderWith(Object.fromEntries(Object.keys(queries).map((name) => [name, ''])));
  await withSession({}, async (connection) => {
    for (const [name, query] of Object.entries(queries)) {
      await connection.run(
        `COPY (${query}) TO '${join(folder, name).replaceAll("'", "''")}' (FORMAT parquet ${options})`,
      );
    }
  });
  return folder;
}
