import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { run } from '../../dist/apps/library/index.js';
import { training, trips, tripsCsv, useSite } from '../server/support.js';

const site = useSite({
  'store/trips.csv': tripsCsv,
  'store/job.json': { ...training('trips.csv'), mlflow: { url: 'http://127.0.0.1:1' } },
});
let server;
beforeAll(async () => {
  await run(training(join(site.store, 'trips.csv')), { store: site.store });
  server = await site.serve(['--max-rows', '400'], { MLFLOW_TRACKING_URI: '' });
});

const columns = ['distance', 'zone', 'riders'];
const invoke = (body) => server.call('POST', '/models/late/invocations', { body });
const splitOf = (rows) => ({ columns, data: rows.map((row) => columns.map((name) => row[name])) });

test.each([3, 300])("each of MLflow's bodies, with %i rows, gets the scores that ours gets", async (count) => {
  const rows = trips.slice(0, count);
  const { predictions } = (await server.score('late', { rows })).json;
  const lists = Object.fromEntries(columns.map((name) => [name, rows.map((row) => row[name])]));
  for (const body of [
    { dataframe_split: { ...splitOf(rows), index: rows.map((_, at) => at) } },
    { dataframe_records: rows, params: null },
    { instances: rows.map((row, id) => ({ ...row, id })) },
    { inputs: lists },
  ]) {
    expect((await invoke(body)).json.predictions, Object.keys(body)[0]).toEqual(predictions);
  }
  const [explained] = (await invoke({ inputs: rows[0], params: { explain: true } })).json.predictions;
  expect(explained).toMatchObject({ ...predictions[0], explanation: { base: expect.any(Number) } });
});

test.each([
  [{ dataframe_split: { data: [[1, 'east', 2]] } }, 400, /must be \{ "columns"/],
  [{ dataframe_split: { columns, data: [[1, 'east']] } }, 400, /data\[0\] must be a list of 3 values/],
  [{ dataframe_split: { columns: ['zone', 'zone'], data: [] } }, 400, /each given once/],
  [{ inputs: [[1, 'east', 2]] }, 400, /must name its columns/],
  [{ inputs: { distance: [1, 2], zone: ['east'] } }, 400, /as many values/],
  [{ inputs: [], instances: [] }, 400, /has both/],
  [{ inputs: [], params: { explian: true } }, 400, /unknown key "explian"/],
  [{ dataframe_split: splitOf(trips) }, 413, /past the limit of 400/],
])('the malformed body %# is refused', async (body, status, message) => {
  expect(await invoke(body)).toMatchObject({ status, json: { error: { message: expect.stringMatching(message) } } });
});

test("a batch cannot name an MLflow server other than the operator's", async () => {
  const { status, json } = await server.submit({ file: 'job.json' });
  expect([status, json.error.message]).toEqual([403, expect.stringContaining('MLFLOW_TRACKING_URI')]);
});
