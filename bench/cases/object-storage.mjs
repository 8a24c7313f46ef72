// The bytes that a command downloads from S3 when it needs 3 of a Parquet file's 100 columns.
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { query } from '../data/query.mjs';
import { cachedFolder } from '../data/sets.mjs';

const COLUMNS = Array.from({ length: 100 }, (_, at) => `hash(i, ${at}) / 2e19 AS x${at}`).join(', ');
const UNUSED = Array.from({ length: 100 }, (_, at) => `x${at}`).filter((name) => !['x3', 'x40', 'x99'].includes(name));

async function wideFile({ rows }) {
  const folder = await cachedFolder('object-storage-wide', [COLUMNS, rows], (draft) =>
    query(`COPY (SELECT ${COLUMNS} FROM range(${rows}) t(i)) TO $1 (ROW_GROUP_SIZE 100000)`, [
      join(draft, 'rows.parquet'),
    ]),
  );
  return { path: join(folder, 'rows.parquet'), rows, generated: true };
}

const COMMANDS = {
  sql: (url) => ['sql', `SELECT sum(x3), sum(x40), sum(x99) FROM '${url}'`],
  train: (url) => ['train', url, '--label', 'x99', '--exclude', UNUSED.join(','), '--model', 'LinearRegression'],
  pipeline(url) {
    const etl = [{ name: 'rows', sql: 'SELECT x3, x40, x99 AS y FROM wide' }];
    const model = { type: 'LinearRegression', labelCol: 'y' };
    writeFileSync('pipeline.json', JSON.stringify({ name: 'narrow', sources: { wide: { path: url } }, etl, model }));
    return ['run', 'pipeline.json'];
  },
};

/** A proxy in front of MinIO counts the bytes. */
async function download(command, { data, threads }) {
  const [{ emberlineJson }, { startFaultProxy }, { startMinio }] = await Promise.all(
    ['cli', 'fault-proxy', 'minio'].map((name) => import(`../../test/support/${name}.js`)),
  );
  const minio = await startMinio();
  const proxy = await startFaultProxy(minio.origin);
  try {
    const { url } = await minio.bucketWith({ 'rows.parquet': readFileSync(data.path) });
    const args = [...command(`${url}/rows.parquet`), '--threads', String(threads)];
    await emberlineJson(args, { env: minio.variables(proxy.origin) });
    return { counts: { bytes: proxy.bytesDown, requests: proxy.requests } };
  } finally {
    await proxy.stop();
    await minio.stop();
  }
}

export default Object.entries(COMMANDS).map(([name, command]) => ({
  name: `object-storage-${name}`,
  title: `Bytes downloaded from S3 for 3 of 100 columns: ${name}`,
  sizes: { full: { rows: 600_000 } },
  data: wideFile,
  contenders: {
    emberline: { run: (job) => download(command, job) },
    file: { run: ({ data }) => ({ counts: { bytes: statSync(data.path).size }, note: 'The whole file' }) },
  },
  targets: [{ over: 'file', measure: 'bytes', atMost: 0.1 }],
}));
