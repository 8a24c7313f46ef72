import { join } from 'node:path';
import { dense, flights } from '../data/sets.mjs';
import { load, requestBytes, withServer } from '../harness/http-load.mjs';
import { areaUnderRoc, built, emberlineCommand, loadTable } from '../harness/ours.mjs';
import { benchFolder } from '../harness/places.mjs';

const MODEL = {
  type: 'GBTClassifier',
  ...{ maxIter: 100, maxDepth: 6, stepSize: 0.1, leafL2: 1, minInstancesPerNode: 1, minHessianPerNode: 1 },
};
/** Each contender goes through these once before it is timed. */
const DISTINCT_ROWS = 4000;
const WARM_UP_REQUESTS = 10_000;
const KEY = 'a-key-for-this-benchmark-only';

const someFlights = () => flights({ rows: 50_000 });

/** As a caller's JSON gives them. */
async function rawRows(data) {
  const rows = (await loadTable(data.test)).slice(0, DISTINCT_ROWS).toArray();
  const plain = JSON.parse(
    JSON.stringify(rows.map((row) => Object.fromEntries(data.features.map((name) => [name, row[name]])))),
  );
  return { rows: plain, labels: rows.map((row) => row[data.label]) };
}

async function trainInto(store, data) {
  const { run } = await built('apps/library/index.js');
  await run(
    { name: 'bench', sources: { rows: { path: data.train.parquet } }, model: { ...MODEL, labelCol: data.label } },
    { store },
  );
}

async function scoreInProcess({ data, size, scratch, threads, timed }) {
  await trainInto(scratch, data);
  const model = await (await built('apps/library/index.js')).loadModel('bench', { store: scratch, threads });
  const { rows, labels } = await rawRows(data);
  const scores = [];
  for (const row of rows) scores.push((await model.predict([row]))[0].probability[1]);
  await timed(async () => {
    for (let call = 0; call < size.calls; call++) await model.predict([rows[call % rows.length]]);
  });
  return { rows: size.calls, quality: { areaUnderROC: areaUnderRoc(labels, scores) } };
}

async function scoringRequests(url, path, data) {
  const headers = { authorization: `Bearer ${KEY}`, 'content-type': 'application/json' };
  return (await rawRows(data)).rows.map((row) =>
    requestBytes(url, 'POST', path, headers, JSON.stringify({ rows: [row] })),
  );
}

/** The command as it ships, with its key, its metrics and an alias to follow. */
async function withOurServer({ data, scratch }, use) {
  await trainInto(scratch, data);
  const [{ Alias }, { createStorage }] = await Promise.all(
    ['data/registry/aliases.js', 'data/storage/create-storage.js'].map(built),
  );
  await new Alias(createStorage(), scratch, 'bench', 'production').moveTo(1);
  const command = emberlineCommand('serve', '--store', scratch, '--port', 0, '--json');
  return withServer(command, { EMBERLINE_API_KEY: KEY }, async (url) =>
    use(url, await scoringRequests(url, '/models/bench@production/score', data)),
  );
}

async function timeRequests({ size, timed }, url, requests) {
  await load(url, requests, WARM_UP_REQUESTS);
  await timed(() => load(url, requests, size.requests));
  return { rows: size.requests };
}

function emptyRoute(requestsTo) {
  const command = [process.execPath, join(benchFolder, 'peers/empty-route.mjs')];
  return {
    run: (job) => withServer(command, {}, async (url) => timeRequests(job, url, await requestsTo(url, job.data))),
  };
}

/** The server's own resident memory, at its highest after any of ten legs. */
function memoryAfter(share) {
  const run = (job) =>
    withOurServer(job, async (url, requests) => {
      const resident = [];
      for (let leg = 0; leg < 10; leg++) {
        await load(url, requests, (share * job.size.requests) / 10);
        const metrics = await fetch(new URL('/metrics', url), { headers: { authorization: `Bearer ${KEY}` } });
        resident.push(Number(/^process_resident_memory_bytes (\d+)/m.exec(await metrics.text())[1]) / 2 ** 20);
      }
      const note = `MB after each tenth: ${resident.map(Math.round).join(', ')}`;
      return { counts: { residentMB: Math.round(Math.max(...resident)) }, note };
    });
  return { run };
}

const TABLES = {
  flights: { title: 'a flight with two text columns', data: someFlights, categories: ['origin', 'destination'] },
  dense: {
    title: '28 generated numbers',
    data: () => dense({ rows: 20_000, columns: 28, testRows: 20_000 }),
    categories: [],
  },
};

export default [
  ...Object.entries(TABLES).map(([name, { title, data, categories }]) => ({
    name: `serving-row-${name}`,
    title: `One raw row at a time through 100 trees of depth 6, in process: ${title}`,
    sizes: { quick: { calls: 10_000 }, full: { calls: 30_000 } },
    threads: [1],
    data,
    contenders: {
      emberline: { run: scoreInProcess },
      xgboost: {
        python: 'one_row.py',
        needs: ['xgboost', 'scikit-learn'],
        params: { model: MODEL, categories, distinctRows: DISTINCT_ROWS },
      },
    },
    targets: [{ over: 'xgboost', atMost: 0.2 }],
  })),
  {
    name: 'serving-http',
    title: 'One raw flight a request over HTTP, 100 trees of depth 6, 32 connections',
    sizes: { quick: { requests: 20_000 }, full: { requests: 60_000 } },
    threads: [1],
    data: someFlights,
    contenders: {
      emberline: { run: (job) => withOurServer(job, (url, requests) => timeRequests(job, url, requests)) },
      // The empty route gets the very same requests, and then, for scale, ones with no key and no body.
      'empty-post': emptyRoute((url, data) => scoringRequests(url, '/', data)),
      'empty-get': emptyRoute((url) => [requestBytes(url, 'GET', '/')]),
    },
    targets: [
      { over: 'empty-post', measure: 'rowsPerSecond', atLeast: 0.5 },
      { over: 'empty-get', measure: 'rowsPerSecond' },
    ],
  },
  {
    name: 'serving-memory',
    title: "The server's memory over many requests, against that over a tenth of them",
    sizes: { full: { requests: 1_000_000 } },
    threads: [1],
    data: someFlights,
    contenders: { emberline: memoryAfter(1), 'a-tenth': memoryAfter(0.1) },
    targets: [{ over: 'a-tenth', measure: 'residentMB', atMost: 1.1 }],
  },
];
