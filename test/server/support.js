import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll } from 'vitest';
import { startEmberline } from '../support/cli.js';

export const KEYS = { scoring: 'scoring-0123456789abcdef', jobs: 'jobs-0123456789abcdef' };
export const NO_KEYS = { EMBERLINE_API_KEY: '', EMBERLINE_JOBS_KEY: '' };

export async function until(look) {
  for (const end = Date.now() + 90_000; Date.now() < end; await sleep(40)) {
    const found = await look();
    if (found) return found;
  }
  throw new Error(`Waited in vain for ${look}`);
}

/** Generated trips. Whether one is late depends mostly on its distance, and a little on its zone. */
export const trips = Array.from({ length: 600 }, (_, id) => {
  const [distance, zone] = [((id * 7919) % 1000) / 37, ['north', 'south', 'east'][id % 3]];
  const late = distance + (zone === 'north' ? 7 : 0) + ((id * 31) % 5) > 18;
  return { trip: `t${id}`, distance, zone, riders: (id * 13) % 7, late: Number(late) };
});
export const tripsCsv = `${[Object.keys(trips[0]), ...trips.map(Object.values)].join('\n')}\n`;

export function training(path, excludeCols = []) {
  const model = { type: 'GBTClassifier', labelCol: 'late', maxIter: 8, excludeCols: ['trip', ...excludeCols] };
  return { name: 'late', sources: { trips: { path } }, split: { test: 0.3, seed: 1 }, model };
}

/** An override that makes `training` go on until it is stopped, at no cost in CPU. */
export const NEVER_ENDS = 'etl=[{name: slow, sql: "SELECT * FROM trips WHERE sleep_ms(300000 + riders) IS NULL"}]';

/** For a whole test file: a folder that holds `files`, and a way to start servers in it. All go when the file ends. */
export function useSite(files) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'emberline-test-')));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), typeof content === 'string' ? content : JSON.stringify(content));
  }
  const started = [];
  afterAll(async () => {
    for (const { child } of started) child.kill();
    await Promise.all(started.map(({ ended }) => ended));
    rmSync(folder, { recursive: true, force: true });
  });

  async function serve(flags = [], env = {}) {
    const args = [
      'serve',
      '--store',
      'store',
      '--port',
      '0',
      '--threads',
      '1',
      '--drain-timeout',
      '0s',
      '--json',
      ...flags,
    ];
    const keys = { EMBERLINE_API_KEY: KEYS.scoring, EMBERLINE_JOBS_KEY: KEYS.jobs };
    const server = startEmberline(args, { cwd: folder, env: { ...keys, ...env } });
    started.push(server);
    const { url } = JSON.parse(await until(() => server.printed.stdout));
    if (!url) throw new Error(server.printed.stderr);
    return { ...server, url, ...clientOf(url) };
  }
  return { folder, store: join(folder, 'store'), serve };
}

function clientOf(url) {
  async function call(method, path, { body, key = KEYS.jobs, headers } = {}) {
    const response = await fetch(url + path, {
      method,
      headers: { ...(key && { authorization: `Bearer ${key}` }), ...headers },
      body: typeof body === 'object' ? JSON.stringify(body) : body,
    });
    const text = await response.text();
    const json = response.headers.get('content-type')?.includes('json') ? JSON.parse(text) : undefined;
    return { status: response.status, headers: response.headers, text, json };
  }
  const get = async (path) => (await call('GET', path)).json;
  return {
    call,
    get,
    score: (reference, body) => call('POST', `/models/${reference}/score`, { body, key: KEYS.scoring }),
    submit: (body) => call('POST', '/batches', { body }),
    reaches: (id, state) => until(async () => (await get(`/batches/${id}/state`)).state === state),
    /** The batch once it is over. */
    over: (id) =>
      until(async () => {
        const batch = await get(`/batches/${id}`);
        return !['starting', 'running'].includes(batch.state) && batch;
      }),
  };
}
