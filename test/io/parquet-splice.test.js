import fc from 'fast-check';
import { expect, test } from 'vitest';
import { rowsToBatch } from '../../data/batch/rows.js';
import { ColumnAdder } from '../../data/formats/parquet/write/add-columns.js';
import { columnChunks } from '../../data/formats/parquet/write/column-chunk.js';
import { NO_COLUMNS, Splice, withParquetFile } from '../../data/formats/parquet/write/splice.js';
import { describeFields, readBatches } from '../../data/sql/duckdb/read-batches.js';
import { withSession } from '../../data/sql/duckdb/session.js';
import { machineWith } from '../../kernels/wasm/machine.js';
import { folderWith } from '../support/folders.js';
import { tableOf } from './values.js';

const VALUE_OF = {
  BOOLEAN: (n) => n % 2,
  INTEGER: (n) => n - 5,
  BIGINT: (n) => BigInt(n - 1) * 2n ** 33n,
  FLOAT: (n) => n / 4,
  DOUBLE: (n) => n / 3,
  text: (n) => (n === 0 ? '' : `é${n}`),
};
const FIELDS = Object.keys(VALUE_OF).map((type) =>
  type === 'text' ? { kind: 'text', name: type } : { kind: 'number', name: type, type },
);

test('DuckDB reads back any columns that were spliced in, however the batches cut the row groups', async () => {
  const folder = folderWith();
  const shapes = fc.record({
    rows: fc.integer({ min: 1, max: 5000 }),
    batchRows: fc.integer({ min: 300, max: 6000 }),
    labels: fc.constantFrom(1, 2, 3, 200, 1000),
    nullEvery: fc.constantFrom(1, 2, 9, 1e9),
  });
  await withSession({}, (connection) =>
    fc.assert(
      fc.asyncProperty(shapes, async ({ rows, batchRows, labels, nullEvery }) => {
        const cell = (type, i) => ((i + 1) % nullEvery === 0 ? null : VALUE_OF[type]((i * 7) % labels));
        const added = Array.from({ length: rows }, (_, i) =>
          Object.fromEntries(FIELDS.map(({ name }) => [name, cell(name, i)])),
        );
        await connection.run(`COPY (SELECT i::INT AS i, ['w' || i % 3] AS words FROM range(${rows}) t(i)) TO '${folder}/in'
          (FORMAT parquet, ROW_GROUP_SIZE 2048, WRITE_BLOOM_FILTER false)`);
        await withParquetFile(`${folder}/in`, (source) =>
          Splice.write(`${folder}/out`, FIELDS, async (splice) => {
            const adder = new ColumnAdder(source, splice, machineWith(1));
            for (let at = 0; at < rows; at += batchRows)
              await adder.add(rowsToBatch(added.slice(at, at + batchRows), FIELDS));
            adder.finish();
            return source.footer;
          }),
        );
        await connection.run('SET enable_external_file_cache = false');
        const batches = [];
        for await (const batch of readBatches(connection, `FROM read_parquet('${folder}/out')`, machineWith(1)))
          batches.push(batch);
        expect(tableOf(batches)).toEqual({
          i: added.map((_, i) => i),
          words: added.map((_, i) => [`w${i % 3}`]),
          ...Object.fromEntries(FIELDS.map(({ name }) => [name, added.map((row) => row[name])])),
        });
      }),
      { seed: 1, numRuns: 20 },
    ),
  );
});

test('a file of our own encoding holds the rows and types of its query, and their true bounds', async () => {
  const path = `${folderWith()}/own.parquet`;
  const shapes = fc.record({
    rows: fc.constantFrom(0, 1, 7, 1500, 20_000),
    distinct: fc.constantFrom(1, 2, 33, 5000, 1e9),
    lowest: fc.constantFrom(0, -3),
    nullEvery: fc.constantFrom(1, 3, 1e9),
  });
  await withSession({}, (connection) =>
    fc.assert(
      fc.asyncProperty(shapes, async ({ rows, distinct, lowest, nullEvery }) => {
        const sql = `SELECT n % 2 = 0 AS flag, n::INT AS whole, n AS small, n * 3000000001 AS long, (n / 3)::FLOAT AS single,
            if(n = 1, 'NaN'::DOUBLE, n / 7) AS twice, DATE '1970-01-02' + (n % 90000)::INT AS day,
            make_timestamp(n * 1000003) AS moment, repeat('é' || n, n % 3) AS words
          FROM (SELECT if((i + 1) % ${nullEvery} = 0, NULL, (hash(i) % ${distinct})::BIGINT + ${lowest}) AS n FROM range(${rows}) t(i))`;
        const fields = await describeFields(connection, sql);
        await Splice.write(path, fields, async (splice) => {
          for await (const batch of readBatches(connection, sql, machineWith(1), undefined, {
            rows: 18_000,
            bytes: Infinity,
          })) {
            await splice.addOwn(batch.rows, await columnChunks(fields, batch.columns.values(), machineWith(2)));
          }
          return NO_COLUMNS;
        });
        const answer = async (query) => (await connection.runAndReadAll(query)).getRowsJson();
        const whole = 'SELECT typeof(any_value(COLUMNS(*))), md5(list(COLUMNS(*))::VARCHAR) FROM';
        expect(await answer(`${whole} '${path}'`)).toEqual(await answer(`${whole} (${sql})`));
        for (const name of ['whole', 'long']) {
          const stated = `SELECT min(stats_min_value::BIGINT), max(stats_max_value::BIGINT)
            FROM parquet_metadata('${path}') WHERE path_in_schema = '${name}'`;
          expect(await answer(stated)).toEqual(
            await answer(`SELECT min(${name})::BIGINT, max(${name})::BIGINT FROM (${sql})`),
          );
        }
      }),
      { seed: 1, numRuns: 25 },
    ),
  );
});
