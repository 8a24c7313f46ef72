import fc from 'fast-check';
import { expect, test } from 'vitest';
import { rowsToBatch } from '../../data/batch/rows.js';
import { readBatches } from '../../data/duckdb/read-batches.js';
import { withSession } from '../../data/duckdb/session.js';
import { ColumnAdder } from '../../data/output/parquet/add-columns.js';
import { Splice, withSource } from '../../data/output/parquet/splice.js';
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
        await withSource(`${folder}/in`, (source) =>
          Splice.write(`${folder}/out`, FIELDS, async (splice) => {
            const adder = new ColumnAdder(source, splice);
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
