import { join } from 'node:path';
import { afterAll, beforeAll, expect } from 'vitest';
import { run } from '../../apps/library/index.js';
import { parquetFolder } from '../sources/read.js';
import { startAzurite } from '../support/azurite.js';
import { blobNames, blobRows, parquetRows, proxiedWorker } from '../temporal/blob-fleet.js';
import { testWithTemporal as test, useTemporal, workFolders } from '../temporal/support.js';

const LONG = { timeout: 900_000 };
const temporal = useTemporal();
let azurite;
beforeAll(async () => {
  azurite = await startAzurite();
});
afterAll(() => azurite.stop());

const events = (
  part,
) => `SELECT range AS id, (hash(range) % 150000)::INT AS person, sin(range) * 10 ** (range % 9) AS x,
  'kind ' || range % 7 AS kind FROM range(${part * 120_000}, ${(part + 1) * 120_000})`;

/** Large enough for two exchanges. The float sums show any change in the order of rows. */
async function job() {
  const folder = await parquetFolder({
    ...Object.fromEntries([0, 1, 2].map((part) => [`events/${part}.parquet`, events(part)])),
    'people/0.parquet': 'SELECT range AS person, cos(range) AS weight FROM range(150000)',
  });
  const pipeline = (out) => ({
    name: 'keyed',
    sources: { events: { path: join(folder, 'events') }, people: { path: join(folder, 'people') } },
    etl: [
      {
        name: 'running',
        sql: `SELECT id, kind, weight, sum(x * weight) OVER (PARTITION BY person ORDER BY id) AS total
              FROM events JOIN people USING (person)`,
      },
      {
        name: 'slots',
        sql: 'SELECT id // 3 AS slot, stddev(total) AS spread, sum(weight) AS weight FROM running GROUP BY ALL',
      },
    ],
    split: { test: 0.2 },
    model: { type: 'GBTRegressor', labelCol: 'weight', maxIter: 2 },
    score: { out },
  });
  const here = await run(pipeline(join(folder, 'out')), { store: join(folder, 'store'), threads: 2 });
  const select = 'count(*), sum(hash(slot, spread, weight, prediction)), min(slot)';
  return { folder, pipeline, here, select, sums: await parquetRows(join(folder, 'out/*.parquet'), select) };
}

const on = ({ taskQueue }) => ({ address: temporal.server.address, taskQueue });

test('a join, a window and a grouping give the same model and scores on 1, 2 and 5 workers', LONG, async () => {
  const { folder, pipeline, here, select, sums } = await job();
  const slots = (await parquetRows(join(folder, 'out/*.parquet'), 'slot::INT')).flat();
  expect(slots).toEqual([...Array(120_000).keys()]);
  const fleet = temporal.fleet();
  for (const added of [1, 1, 3]) {
    const [{ child }] = await fleet.workers(added);
    const [store, out] = ['store', 'out'].map((name) => join(folder, `${name}-${child.pid}`));
    const there = await run(pipeline(out), { store, temporal: on(fleet) });
    expect(there).toMatchObject({ model: { digest: here.model.digest }, rows: here.rows });
    expect(await parquetRows(join(out, '*.parquet'), select)).toEqual(sums);
    expect(workFolders(store)).toEqual([]);
  }
});

test(
  'they do so in object storage, when workers are killed as they write and as they read an exchange',
  LONG,
  async () => {
    const { pipeline, here, select, sums } = await job();
    const fleet = temporal.fleet();
    const workers = await Promise.all([0, 1, 2].map(() => proxiedWorker(fleet, azurite, ['--lost-after', '5s'])));
    const waiting = new Set(['PUT', 'GET']);
    for (const { proxy, child } of workers) {
      proxy.faultOf = ({ method, url }) => {
        if (child.killed || !/\.pieces/.test(url) || !waiting.delete(method)) return undefined;
        child.kill('SIGKILL');
        return 'lose';
      };
    }
    const target = await azurite.containerWith('target');
    const there = await run(pipeline(`${target.url}/out`), { store: `${target.url}/store`, temporal: on(fleet) });
    expect(waiting.size).toBe(0);
    expect(there).toMatchObject({ model: { digest: here.model.digest }, rows: here.rows });
    expect(await blobRows(target, 'out/', select)).toEqual(sums);
    expect(await blobNames(target, 'store/work/')).toEqual([]);
  },
);
