import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { cachedFolder, dense, flights } from '../data/sets.mjs';
import { built, loadTable } from '../harness/ours.mjs';
import { pythonCommand } from '../harness/peers.mjs';
import { benchFolder } from '../harness/places.mjs';

/** How far above the best mean log loss a fit may stop. */
const GOAL = 1e-6;
const PEER = 'peers/logistic.py';

/** Adds the best loss, and the settings with which each peer comes within the goal of it soonest. */
async function calibrated(set, categories) {
  const data = { ...set, categories, goal: GOAL };
  const recipe = [
    data,
    ...[PEER, 'peers/requirements.txt'].map((file) => readFileSync(join(benchFolder, file), 'utf8')),
  ];
  const folder = await cachedFolder('logistic-settings', recipe, (scratch) => {
    const reportFile = join(scratch, 'settings.json');
    const job = { data, size: {}, params: { calibrate: true }, threads: 2, scratch, reportFile };
    const [python, ...args] = pythonCommand(PEER);
    const env = {
      ...process.env,
      OMP_NUM_THREADS: '2',
      OPENBLAS_NUM_THREADS: '2',
      EMBERLINE_BENCH_JOB: JSON.stringify(job),
    };
    if (spawnSync(python, args, { env, stdio: ['ignore', 2, 2] }).status !== 0) throw new Error(`${PEER} failed.`);
  });
  return { ...data, ...JSON.parse(readFileSync(join(folder, 'settings.json'), 'utf8')) };
}

const race = {
  contenders: {
    emberline: {
      async run({ data, threads, timed }) {
        const library = await built('apps/library/index.js');
        const table = await loadTable(data.train);
        // The peers take numbers as they are, so these skip the default features' search for missing values too.
        const assembled = [{ type: 'VectorAssembler', inputCols: data.features, outputCol: 'features' }];
        const settings = {
          features: data.categories.length ? undefined : assembled,
          model: { type: 'LogisticRegression' },
        };
        const model = await timed(() => library.fit(table, settings, { threads }));
        const scored = await model.transform(table);
        const labels = table.getChild(data.label).toArray();
        const probabilities = [0, 1].map((label) => scored.getChild(`probability_${label}`).toArray());
        let loss = 0;
        for (let row = 0; row < labels.length; row++) loss -= Math.log(probabilities[Number(labels[row])][row]);
        const excessLoss = loss / labels.length - data.bestLoss;
        if (!(excessLoss <= GOAL)) throw new Error(`The fit stopped ${excessLoss} above the best loss.`);
        return { quality: { excessLoss }, note: 'default solver and tolerance' };
      },
    },
    'scikit-learn': { python: 'logistic.py', needs: ['scikit-learn'], params: { library: 'scikit-learn' } },
    glum: { python: 'logistic.py', needs: ['glum'], params: { library: 'glum' } },
  },
  targets: [{ over: ['scikit-learn', 'glum'], atMost: 1 }],
};

export default [
  {
    name: 'logistic-dense',
    title: 'Logistic fit to within 1e-6 of the best loss, 50 dense columns',
    sizes: { quick: { rows: 400_000 }, full: { rows: 2_000_000 } },
    data: async ({ rows }) => calibrated(await dense({ rows, columns: 50, truth: 'linear', type: 'float64' }), []),
    ...race,
  },
  {
    name: 'logistic-flights',
    title: 'Logistic fit to within 1e-6 of the best loss, flights one-hot',
    sizes: { quick: { rows: 300_000 }, full: { rows: 3_000_000 } },
    async data({ rows }) {
      const set = await flights({ rows, calendar: 'text' });
      const categories = set.features.filter((name) => name !== 'distance');
      return calibrated(set, categories);
    },
    ...race,
  },
];
