import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { query } from '../data/query.mjs';
import { cachedFolder } from '../data/sets.mjs';
import { wholeCommand } from '../harness/whole-command.mjs';

/** Generated rows of ten columns, with a label that depends on two of them. */
function rowsSql(from, to) {
  const numbers = Array.from({ length: 7 }, (_, at) => `(hash(range, ${at}) % 100000)::INTEGER / 100 AS x${at}`);
  return `SELECT range AS id, ${numbers.join(', ')}, 'shop ' || hash(range) % 20 AS shop,
    (x0 + x1 + (hash(range, 9) % 500)::INTEGER > 1250)::INTEGER AS label FROM range(${from}, ${to})`;
}

function tableOf(format, files, rowsInFile) {
  return cachedFolder('small-files', [format, files, rowsSql(0, rowsInFile)], async (folder) => {
    const copies = Array.from({ length: files }, (_, at) => {
      const path = join(folder, `part-${String(at).padStart(5, '0')}.${format}`).replaceAll("'", "''");
      return `COPY (${rowsSql(at * rowsInFile, (at + 1) * rowsInFile)}) TO '${path}'`;
    });
    await query(copies.join(';'));
  });
}

/** Trains a linear model on the folder `data[name]` and scores it. It counts what that leaves in the cache. */
function jobOn(name) {
  const { command, read } = wholeCommand(({ data }) => ({
    name: 'files',
    sources: { rows: { path: data[name] } },
    split: { test: 0.2 },
    model: { type: 'LogisticRegression', labelCol: 'label', excludeCols: ['id'] },
    score: { out: 'scores' },
  }));
  return {
    command,
    async read(stdout, job) {
      const report = await read(stdout, job);
      const cacheEntries = readdirSync(join(job.scratch, 'store/cache'), { recursive: true }).length;
      return { ...report, counts: { ...report.counts, cacheEntries } };
    },
  };
}

function smallFilesCase(format, name) {
  return {
    name: `small-files-${format}`,
    title: `Train and score on ${name} files of ten generated rows, and on the same rows in one file`,
    sizes: { full: { files: 1000 } },
    data: async ({ files }) => ({
      many: await tableOf(format, files, 10),
      one: await tableOf(format, 1, 10 * files),
      generated: true,
    }),
    contenders: { emberline: jobOn('many'), 'one-file': jobOn('one') },
    targets: [
      { over: 'one-file', measure: 'processorSeconds', atMost: 3 },
      { over: 'one-file', measure: 'cacheEntries' },
    ],
  };
}

export default [
  smallFilesCase('csv', 'CSV'),
  smallFilesCase('parquet', 'Parquet'),
  {
    name: 'large-gzip',
    title: 'Train and score on one gzipped CSV file of generated rows, and on the same file unpacked',
    sizes: { full: { rows: 2_000_000 } },
    async data({ rows }) {
      const plain = await tableOf('csv', 1, rows);
      const packed = await cachedFolder('large-gzip', [plain], (folder) => {
        const [name] = readdirSync(plain);
        writeFileSync(join(folder, `${name}.gz`), gzipSync(readFileSync(join(plain, name)), { level: 1 }));
      });
      return { plain, packed, generated: true };
    },
    contenders: { emberline: jobOn('packed'), unpacked: jobOn('plain') },
    targets: [{ over: 'unpacked' }],
  },
];
