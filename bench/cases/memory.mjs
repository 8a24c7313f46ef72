// Tables of awkward shapes, each through `train` and `score` under a small --memory.
import { linkSync } from 'node:fs';
import { join } from 'node:path';
import { query } from '../data/query.mjs';
import { cachedFolder } from '../data/sets.mjs';
import { watchMemory } from '../harness/memory.mjs';

const MIB = 2 ** 20;

const numbers = (count) => Array.from({ length: count }, (_, at) => `hash(i, ${at}) / 2e19 AS x${at}`).join(', ');
const LABEL = '(hash(i, 0) / 2e19 + hash(i, -1) / 2e19 > 0.9)::INTEGER AS y';
const notes = (word) => `${numbers(2)}, repeat(md5((${word})::VARCHAR), 128) AS note, ${LABEL}`;

const SHAPES = {
  text: { title: '4 KB of text a row', rows: 400_000, columns: notes('i'), groupRows: 50_000 },
  'repeated-text': { title: '4 KB of text a row, from a dictionary', rows: 400_000, columns: notes('i % 50') },
  'one-row-group': {
    title: '4 KB of text a row, in one row group',
    rows: 400_000,
    columns: notes('i'),
    groupRows: 500_000,
  },
  doubles: { title: '500 doubles a row', rows: 200_000, columns: `${numbers(500)}, ${LABEL}`, megabytes: 512 },
  columns: { title: '5,000 columns', rows: 2000, columns: `${numbers(5000)}, ${LABEL}` },
  classes: {
    title: 'Boosting 1,000 classes, which is refused',
    rows: 50_000,
    columns: `${numbers(20)}, 'class ' || i % 1000 AS y`,
    isRefused: true,
  },
  cell: {
    title: 'A cell of 200 MB, which is refused',
    rows: 100,
    columns: `${numbers(2)}, repeat('a', if(i = 7, 200000000, 1)) AS note, ${LABEL}`,
    isRefused: true,
  },
};

/** A folder with `files` links to one generated file. */
async function tableOf(name, { columns, groupRows = 122_880 }, { rows, files }) {
  const one = await cachedFolder(`memory-${name}`, [columns, rows, groupRows], (folder) =>
    query(`COPY (SELECT ${columns} FROM range(${rows}) t(i)) TO $1 (ROW_GROUP_SIZE ${groupRows})`, [
      join(folder, 'rows.parquet'),
    ]),
  );
  const folder = await cachedFolder(`memory-${name}-links`, [one, files], (draft) => {
    for (let at = 0; at < files; at++) linkSync(join(one, 'rows.parquet'), join(draft, `${at}.parquet`));
  });
  return { folder, rows: rows * files, generated: true };
}

async function peakOf(args, isRefused) {
  const { startEmberline } = await import('../../test/support/cli.js');
  const { child, ended } = startEmberline(args);
  const stopWatching = watchMemory(child.pid);
  const { code, stderr } = await ended;
  const peak = stopWatching();
  if (isRefused ? !stderr.includes('[LIMIT]') : code !== 0)
    throw new Error(`${args[0]} exited with ${code}:\n${stderr}`);
  return peak;
}

async function trainAndScore({ data, threads }, megabytes, isRefused) {
  const flags = ['--store', 'store', '--threads', String(threads), '--memory', `${megabytes}MB`];
  const rounds = isRefused ? [] : ['--set', 'model.maxIter=2'];
  const trainBytes = await peakOf(
    ['train', data.folder, '--label', 'y', '--name', 'm', ...rounds, ...flags],
    isRefused,
  );
  if (isRefused) return { peakBytes: trainBytes, note: 'LIMIT' };
  const scoreBytes = await peakOf(['score', 'm', data.folder, '--out', 'scores', ...flags], false);
  return { peakBytes: Math.max(trainBytes, scoreBytes), counts: { trainBytes, scoreBytes } };
}

export default Object.entries(SHAPES).flatMap(([name, shape]) => {
  const { title, rows, megabytes = 1024, isRefused = false } = shape;
  return [1, 10].map((files) => ({
    name: `memory-${name}${files > 1 ? '-10x' : ''}`,
    title: `${title}, under --memory ${megabytes}MB`,
    sizes: { full: { rows, files } },
    data: (size) => tableOf(name, shape, size),
    contenders: {
      emberline: { run: (job) => trainAndScore(job, megabytes, isRefused) },
      allowance: {
        run: () => ({ peakBytes: 1.25 * megabytes * MIB + 200e6, note: '1.25 times --memory, plus 200 MB' }),
      },
    },
    targets: [{ over: 'allowance', measure: 'peakBytes', atMost: 1 }],
  }));
});
