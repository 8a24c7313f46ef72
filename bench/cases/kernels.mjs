// Each kernel is timed inside a real job on one thread, by a clock round its calls, so it gets the inputs that it gets in use.
import { statSync } from 'node:fs';
import { dense } from '../data/sets.mjs';
import { built, loadTable } from '../harness/ours.mjs';
import readingCases from './reading.mjs';
import textCases from './text.mjs';

const COLUMNS = 28;
const ROW_BYTES = 4 * COLUMNS;
const STUMPS = 20;

/** From now on, adds up the time spent in the named kernels, and what `count` makes of each call's arguments. */
function clock(names, count = () => 0) {
  const total = { seconds: 0, counted: 0 };
  const { Instance } = WebAssembly;
  WebAssembly.Instance = class {
    constructor(...given) {
      this.exports = { ...new Instance(...given).exports };
      for (const name of names) {
        const kernel = this.exports[name];
        if (!kernel) throw new Error(`There is no kernel ${name}.`);
        this.exports[name] = (...args) => {
          const start = performance.now();
          const result = kernel(...args);
          total.seconds += (performance.now() - start) / 1000;
          total.counted += count(...args);
          return result;
        };
      }
    }
  };
  return total;
}

/** `work` runs a job, and gives the rows that the kernels went through and the least bytes that they had to read. */
function kernels(names, work, count) {
  async function run(job) {
    const total = clock(names, count);
    const { rows, bytes } = await work({ ...job, timed: (timedWork) => timedWork() }, total);
    const counts = { megabytesPerSecond: Math.round(bytes / total.seconds / 1e6) };
    return { seconds: total.seconds, rows, counts, note: names.join(', ') };
  }
  return { run };
}

const borrowed = (cases, wanted) => cases.find(({ name }) => name === wanted);
const [csv, jsonl] = ['reading-csv-trips', 'reading-jsonl'].map((name) => borrowed(readingCases, name));
const hashing = borrowed(textCases, 'hash-texts');

const reading = (from, key) => async (job) => {
  const { rows } = await from.contenders.emberline.run({ ...job, data: job.data[key] });
  return { rows, bytes: statSync(job.data[key].path).size };
};

async function hashTexts(job) {
  const { rows } = await hashing.contenders.emberline.run({ ...job, data: job.data.texts });
  return { rows, bytes: (await loadTable(job.data.texts.train)).getChild('text').byteLength };
}

async function fitted({ data, threads }, model, rows) {
  const { fit } = await built('apps/library/index.js');
  const table = await loadTable(data.dense.train);
  return { table, model: await fit(table.slice(0, rows), { model }, { threads, metrics: false }) };
}

async function gradients(job, total) {
  await fitted(job, { type: 'LogisticRegression', solver: 'l-bfgs', maxIter: 20 });
  return { rows: total.counted, bytes: total.counted * ROW_BYTES };
}

/** Trees of one split read every row once each, so the count is known. */
const stumps = (bytesARow, times) => async (job) => {
  await fitted(job, { type: 'GBTClassifier', maxIter: STUMPS, maxDepth: 1 });
  return { rows: job.size.rows * times, bytes: job.size.rows * times * bytesARow };
};

const scoring = (explain) => async (job, total) => {
  const { table, model } = await fitted(job, { type: 'GBTClassifier', maxIter: 100, maxDepth: 6 }, 20_000);
  const rows = explain ? job.size.rows / 50 : job.size.rows;
  total.seconds = 0;
  await model.transform(table.slice(0, rows), { explain });
  return { rows, bytes: rows * ROW_BYTES };
};

/** The C library's search for a byte that is not there reads memory as fast as one thread can. */
function memory() {
  const block = Buffer.alloc(2 ** 30, 1);
  const times = [0, 1, 2].map(() => {
    const start = performance.now();
    block.indexOf(0);
    return (performance.now() - start) / 1000;
  });
  const seconds = Math.min(...times);
  return { seconds, rows: 0, counts: { megabytesPerSecond: Math.round(block.length / seconds / 1e6) } };
}

const contenders = {
  'csv-splitting': kernels(['splitRows'], reading(csv, 'csv')),
  'csv-converting': kernels(['convertFields'], reading(csv, 'csv')),
  'json-splitting': kernels(['splitObjects'], reading(jsonl, 'jsonl')),
  tokenizing: kernels(['lowerAscii', 'lowerLetters', 'splitTexts'], hashTexts),
  hashing: kernels(['hashTerms', 'countItems'], hashTexts),
  'linear-gradient': kernels(['linearSum'], gradients, (_page, from, to) => to - from),
  binning: kernels(['binColumn', 'fillRecords'], stumps(ROW_BYTES, 1)),
  'tree-gradient': kernels(['startRound'], stumps(8, STUMPS)),
  'histogram-and-search': kernels(['accumulateNode', 'finishNode', 'chooseSplit'], stumps(COLUMNS + 8, STUMPS)),
  partitioning: kernels(['partitionRows', 'addLeaves'], stumps(5, STUMPS)),
  'scoring-100-trees': kernels(['scoreForest', 'scoreSliced'], scoring(false)),
  'explaining-100-trees': kernels(['explainForest'], scoring(true)),
};

export default [
  {
    name: 'kernels',
    title: 'Each kernel, against the speed of reading memory',
    sizes: { quick: { rows: 100_000 }, full: { rows: 1_000_000 } },
    threads: [1],
    data: async ({ rows }) => ({
      generated: true,
      dense: await dense({ rows, columns: COLUMNS }),
      texts: await hashing.data({ rows }),
      csv: await csv.data({ rows }),
      jsonl: await jsonl.data({ rows }),
    }),
    contenders: { memory: { run: memory }, ...contenders },
    targets: Object.keys(contenders).map((of) => ({ of, over: 'memory', measure: 'megabytesPerSecond' })),
  },
];
