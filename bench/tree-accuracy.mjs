// Holds tree models to their peers' accuracy, with like settings on the same folds. Exits with 1 if a gap is too wide.
//   EMBERLINE_TEST_DATA=FOLDER node bench/tree-accuracy.mjs [NAME...]
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { cachedFolder, flights } from './data/sets.mjs';
import { areaUnderRoc, built, loadTable } from './harness/ours.mjs';
import { peerVersions, pythonCommand } from './harness/peers.mjs';
import { benchFolder } from './harness/places.mjs';

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const meanOver = (lossOf) => (labels, scores) => mean(labels.map((label, row) => lossOf(label, scores[row])));
const likelihood = (label, score) => (Array.isArray(score) ? score[label] : label ? score : 1 - score);
const pinball = (quantile) => meanOver((label, score) => (label - score) * (quantile - (label < score)));
const squaredError = meanOver((label, score) => (label - score) ** 2);

/** Each is a loss: lower is better. */
const MEASURES = {
  '1 - area under ROC': (labels, scores) => 1 - areaUnderRoc(labels, scores),
  'log loss': meanOver((label, score) => -Math.log(Math.max(likelihood(label, score), 1e-15))),
  RMSE: (labels, scores) => Math.sqrt(squaredError(labels, scores)),
  'absolute error': meanOver((label, score) => Math.abs(label - score)),
  'pinball loss': pinball(0.9),
  'Poisson deviance': meanOver((label, score) => 2 * (score - label + (label && label * Math.log(label / score)))),
};
const BINARY = ['1 - area under ROC', 'log loss'];

function boosting(table, measures, more = {}, folds = 5) {
  const type = measures.includes('log loss') ? 'GBTClassifier' : 'GBTRegressor';
  const leaves = { leafL2: 1, minInstancesPerNode: 1, minHessianPerNode: 1 };
  const model = { type, maxIter: 100, stepSize: 0.1, maxDepth: 6, ...leaves, ...more };
  return { table, measures, model, folds, peers: ['lightgbm', 'xgboost'] };
}

function forest(table, measures) {
  const type = measures.includes('log loss') ? 'RandomForestClassifier' : 'RandomForestRegressor';
  return { table, measures, model: { type, numTrees: 100, maxDepth: 8 }, folds: 3, peers: ['scikit-learn'] };
}

const TASKS = {
  'boosting-adult': boosting('adult', BINARY),
  'boosting-housing': boosting('housing', ['RMSE']),
  'boosting-higgs': boosting('higgs', BINARY),
  'boosting-wine': boosting('wine', ['RMSE']),
  'boosting-wine-classes': boosting('wine_classes', ['log loss']),
  'boosting-flights': boosting('flights', BINARY, {}, 1),
  'generated-heavy-tail': boosting('heavy_tail', ['RMSE'], { minInstancesPerNode: 20 }),
  'generated-rare-class': boosting('rare_class', BINARY, {}, 3),
  'generated-counts': boosting('counts', ['Poisson deviance'], { lossType: 'poisson', minHessianPerNode: 20 }, 3),
  'absolute-housing': boosting('housing', ['absolute error'], { lossType: 'absolute' }, 3),
  'quantile-housing': boosting('housing', ['pinball loss'], { lossType: 'quantile', quantile: 0.9 }, 3),
  'forest-adult': forest('adult', BINARY),
  'forest-housing': forest('housing', ['RMSE']),
  'forest-higgs': forest('higgs', BINARY),
  'forest-wine': forest('wine', ['RMSE']),
  'forest-wine-classes': forest('wine_classes', ['log loss']),
};

async function foldsOf(name, { table, model, folds, peers }) {
  const source = table === 'flights' ? (await flights({ rows: 300_000 })).train.arrow : process.env.EMBERLINE_TEST_DATA;
  if (!source && !name.startsWith('generated')) throw new Error(`${name} needs the folder in EMBERLINE_TEST_DATA.`);
  const job = { table, model, folds, peers, source };
  const scripts = ['tree_folds.py', 'tree_models.py'].map((file) =>
    readFileSync(join(benchFolder, 'peers', file), 'utf8'),
  );
  return cachedFolder(name, [job, scripts, peers.map((peer) => peerVersions()[peer])], (draft) => {
    const [python, ...args] = [...pythonCommand('peers/tree_folds.py'), JSON.stringify(job), draft];
    if (spawnSync(python, args, { stdio: ['ignore', 2, 2] }).status !== 0) throw new Error(`The peers failed ${name}.`);
  });
}

async function runFold({ model, peers }, folder, fold) {
  const library = await built('apps/library/index.js');
  const [train, test] = await Promise.all(
    ['train', 'test'].map((side) => loadTable({ arrow: join(folder, `${side}-${fold}.arrow`) })),
  );
  const fitted = await library.fit(train, { model });
  const scored = await fitted.transform(test);
  const valuesOf = (name) => Array.from(scored.getChild(name).toArray(), Number);
  const shares = (fitted.classes ?? []).map((label) => valuesOf(`probability_${label}`));
  const ours =
    shares.length > 2 ? shares[0].map((_, row) => shares.map((of) => of[row])) : (shares[1] ?? valuesOf('prediction'));
  const theirs = peers.map((peer) => JSON.parse(readFileSync(join(folder, `${peer}-${fold}.json`), 'utf8')));
  return { labels: valuesOf('label'), scores: [ours, ...theirs] };
}

/** The gap to the best peer holds within a fixed tolerance, or within two standard errors over the folds. */
function judge(measure, peers, folds) {
  const [ours, ...theirs] = folds[0].scores.map((_, at) =>
    folds.map(({ labels, scores }) => MEASURES[measure](labels, scores[at])),
  );
  const means = theirs.map(mean);
  const best = means.indexOf(Math.min(...means));
  const gaps = ours.map((loss, fold) => loss - theirs[best][fold]);
  const gap = mean(gaps);
  const error = Math.sqrt(mean(gaps.map((each) => (each - gap) ** 2)) / Math.max(1, gaps.length - 1));
  const tolerance = measure === BINARY[0] ? 0.002 : 0.015 * means[best];
  const verdict = gap <= tolerance ? 'holds' : gap <= 2 * error ? 'holds within two standard errors' : 'MISSED';
  const figures = [mean(ours), means[best], gap, tolerance, 2 * error].map((figure, at) =>
    figure.toPrecision(at < 2 ? 5 : 2),
  );
  return [measure, peers[best], ...figures.map(Number), verdict];
}

const names = process.argv.slice(2);
console.log('| Task | Loss | Best peer | Ours | Theirs | Gap | Tolerance | Two standard errors | Verdict |');
console.log(`${'| --- '.repeat(9)}|`);
for (const [name, task] of Object.entries(TASKS)) {
  if (names.length > 0 && !names.some((start) => name.startsWith(start))) continue;
  const folder = await foldsOf(name, task);
  const folds = [];
  for (let fold = 0; fold < task.folds; fold++) folds.push(await runFold(task, folder, fold));
  for (const measure of task.measures) {
    const row = judge(measure, task.peers, folds);
    console.log(`| ${[name, ...row].join(' | ')} |`);
    if (row.at(-1) === 'MISSED') process.exitCode = 1;
  }
}
