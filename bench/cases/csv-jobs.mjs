import { join } from 'node:path';
import { query } from '../data/query.mjs';
import { cachedFolder } from '../data/sets.mjs';
import { wholeCommand } from '../harness/whole-command.mjs';

const CATEGORIES = ['plan', 'channel', 'region'];
const MODELS = {
  logistic: { peer: 'scikit-learn', model: { type: 'LogisticRegression' } },
  boosted: {
    peer: 'lightgbm',
    model: {
      type: 'GBTClassifier',
      maxIter: 100,
      stepSize: 0.1,
      maxDepth: 6,
      leafL2: 1,
      minInstancesPerNode: 1,
      minHessianPerNode: 1,
    },
  },
};
const SIZES = { small: { full: 20_000, quick: 20_000 }, medium: { full: 2e6, quick: 200_000 }, large: { full: 2e7 } };

const uniform = (seed) => `((hash(hash(range) + ${seed}::UBIGINT) >> 11::UBIGINT) / 9007199254740992)`;
const bell = (seed) => `((${uniform(seed)} + ${uniform(seed + 100)} - 1) * 2.45)`;

/** Nine decimals, one of them with gaps, three integers, three categories and a label. A row has about 90 bytes. */
function customersSql(rows) {
  const measures = Array.from({ length: 7 }, (_, at) => `round(${bell(at + 1)}, 4) AS x${at}`);
  return `SELECT ${measures}, round(exp(3 + ${bell(8)}), 2) AS spend,
      CASE WHEN ${uniform(9)} > 0.05 THEN round(100 * ${uniform(10)}, 1) END AS usage,
      (18 + 60 * ${uniform(11)})::INT AS age, (-3 * ln(1 - ${uniform(12)}))::INT AS calls, (3000 * ${uniform(13)})::INT AS days,
      ['basic', 'plus', 'family', 'premium'][1 + floor(4 * ${uniform(14)})::INT] AS plan,
      ['web', 'shop', 'phone', 'partner', 'app'][1 + floor(5 * ${uniform(15)})::INT] AS channel,
      'r' || floor(40 * ${uniform(16)} * ${uniform(17)})::INT AS region,
      (${uniform(18)} < 1 / (1 + exp(1 - x0 + 0.6 * x1 - 0.5 * x2 * x3 - sin(2 * x4) - 0.15 * calls + days / 3000
        - 0.7 * (plan = 'basic')::INT + (hash(region) % 7)::INT / 10)))::INT AS churned
    FROM range(${rows})`;
}

async function customers({ rows }) {
  const sql = customersSql(rows);
  const folder = await cachedFolder('customers', sql, (draft) =>
    query(`COPY (${sql}) TO $1`, [join(draft, 'customers.csv')]),
  );
  return { file: join(folder, 'customers.csv'), categories: CATEGORIES, generated: true };
}

function csvJob(kind, size) {
  const { peer, model } = MODELS[kind];
  const polars = `polars-${peer}`;
  const emberline = wholeCommand(({ data }) => ({
    name: 'churn',
    sources: { customers: { path: data.file } },
    split: { test: 0.2, seed: 1 },
    model: { ...model, labelCol: 'churned' },
    score: { out: 'scores/' },
  }));
  return {
    name: `csv-job-${size}-${kind}`,
    title: `CSV to scores, ${kind}, as whole processes`,
    sizes: Object.fromEntries(Object.entries(SIZES[size]).map(([tier, rows]) => [tier, { rows }])),
    data: customers,
    contenders: {
      emberline,
      [polars]: { python: 'csv_job.py', needs: ['polars', peer], whole: true, params: { model } },
    },
    targets: [
      { over: polars, atMost: 0.6 },
      { over: polars, measure: 'peakBytes', ...(size !== 'small' && { atMost: 1 }) },
    ],
  };
}

export default Object.keys(SIZES).flatMap((size) => Object.keys(MODELS).map((kind) => csvJob(kind, size)));
