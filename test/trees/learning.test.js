import { expect, test } from 'vitest';
import { AUTOMATIC_BOOSTING } from '../../spec/models/trees.js';
import { seededRandom } from '../support/random.js';
import { column, digestOf, fitTrees, group, mean, mixedTable, scalar, sparse } from './support.js';

const TREE = { type: 'DecisionTreeRegressor' };
const ONE_STEP = { type: 'GBTRegressor', maxIter: 1, stepSize: 1, leafL2: 0, maxDepth: 1 };
const predictions = async (model, data, blocks) => [...(await fitTrees(model, data)).score(blocks).prediction];
const closeTo = (values, digits = 5) => values.map((value) => expect.closeTo(value, digits));
const leafCount = ({ children }) => children.filter((left) => left === 0).length;

test('a stump cuts midway, and holds the means, covers and gain of its sides', async () => {
  const { head } = await fitTrees({ ...TREE, maxDepth: 1 }, { blocks: [scalar([1, 2, 4, 8])], labels: [1, 3, 10, 14] });
  expect([head.thresholds[0], ...head.values, ...head.covers, head.gains[0]]).toEqual([3, 7, 2, 12, 4, 2, 2, 100]);
});

test('timestamps a microsecond apart, infinities and huge labels are told apart', async () => {
  const x = [Number.NEGATIVE_INFINITY, 1.7e15, 1.7e15 + 1, 1.7e15 + 2, Number.POSITIVE_INFINITY];
  const labels = [1e15, 1e15 + 1, 1e15 + 2, 1e15 + 1, 1e15];
  expect(await predictions(TREE, { blocks: [scalar(x)], labels })).toEqual(labels);
});

test.each([
  ['low', [0, 0, 1, 1, 0, 0]],
  ['high', [0, 0, 1, 1, 1, 1]],
  ['no other', [0, 0, 0, 0, 1, 1]],
])('missing values that behave like %s values are sent their way by one split', async (_name, labels) => {
  const blocks = [scalar([-1, 0, 1, 2, Number.NaN, Number.NaN])];
  expect(await predictions({ ...TREE, maxDepth: 1 }, { blocks, labels })).toEqual(labels);
});

test('a missing value that training never saw goes with most rows', async () => {
  const data = { blocks: [scalar([1, 2, 3, 4])], labels: [5, 5, 5, 9] };
  expect(await predictions(TREE, data, [scalar([Number.NaN])])).toEqual([5]);
});

test('an absent entry is 0: sparse and dense vectors give the same model', async () => {
  const random = seededRandom(2);
  const rows = column(600, () =>
    column(5, (slot) => (random.uniform() < 0.1 * (slot + 1) ? random.integer(7) - 3 : 0)),
  );
  const labels = rows.map((row) => row[0] * row[4] + (row[1] === 0));
  const model = { type: 'GBTRegressor', featureSubsetStrategy: '3' };
  const dense = await fitTrees(model, { blocks: column(5, (slot) => scalar(rows.map((row) => row[slot]))), labels });
  expect(digestOf((await fitTrees(model, { blocks: [sparse(5, rows)], labels })).head)).toBe(digestOf(dense.head));
});

test('one split parts 52 categories, whatever maxBins is, and an unseen one goes right', async () => {
  const states = column(1040, (row) => row % 52);
  const labels = states.map((state) => (state % 3 === 0 ? 1 : 0));
  const data = { blocks: [scalar(states)], groups: [group('state', { levels: 52 })], labels, classCount: 2 };
  const { score, head } = await fitTrees({ type: 'DecisionTreeClassifier', maxBins: 32, maxDepth: 1 }, data);
  expect([...score().prediction]).toEqual(labels);
  expect([...score([scalar([Number.NaN, 52])]).probabilities[1]]).toEqual([head.values[5], head.values[5]]);
});

test('pooled categories and ids are reported by name, and ids are not learned by heart', async () => {
  const data = {
    blocks: [scalar(column(3000, (row) => row))],
    groups: [group('id', { levels: 3000 })],
    labels: column(3000, (row) => row % 2),
  };
  const { warnings, head } = await fitTrees({ ...TREE, maxCategories: 500 }, data);
  expect(warnings).toEqual([
    expect.stringMatching(/"id" looks like an id/),
    expect.stringMatching(/"id" has 3,000.*500 are pooled/),
  ]);
  expect(leafCount(head)).toBe(1);
});

test.each(['gini', 'entropy'])(
  'with %s, a class that one page lacks is learned, and the gain is the fall in impurity',
  async (impurity) => {
    const data = {
      blocks: [scalar([1, 2, 3, 4, 5, 6, 7, 8])],
      labels: [0, 0, 0, 0, 1, 1, 2, 2],
      classCount: 3,
      pageRows: 2,
    };
    const { score, head } = await fitTrees({ type: 'DecisionTreeClassifier', impurity }, data, { shards: 2 });
    expect([...score().prediction]).toEqual(data.labels);
    expect(head.gains[0]).toBeCloseTo(impurity === 'gini' ? 8 * 0.625 - 4 * 0.5 : 8 * 1.5 - 4, 12);
  },
);

test('minInfoGain, minInstancesPerNode and minWeightFractionPerNode stop the splits that they should', async () => {
  const data = { blocks: [scalar([1, 2, 3, 4])], labels: [0, 0, 0, 1], classCount: 2 };
  const thresholdWith = async (more) => {
    const { head } = await fitTrees({ type: 'DecisionTreeClassifier', ...more }, data);
    return head.children[0] && head.thresholds[0];
  };
  const settings = [
    { minInfoGain: 0.37 },
    { minInfoGain: 0.38 },
    { minInstancesPerNode: 2 },
    { minWeightFractionPerNode: 0.3 },
    { maxDepth: 0 },
  ];
  expect(await Promise.all(settings.map(thresholdWith))).toEqual([3.5, 0, 2.5, 2.5, 0]);
});

test('a whole weight counts as that many copies of a row', async () => {
  const random = seededRandom(4);
  const rows = column(200, () => ({ x: random.integer(30), y: random.integer(2), weight: random.integer(4) }));
  const dataOf = (list) => ({
    blocks: [scalar(list.map(({ x }) => x))],
    labels: list.map(({ y }) => y),
    classCount: 2,
  });
  const grid = [scalar(column(30, (x) => x))];
  const weighted = await fitTrees(
    { type: 'GBTClassifier' },
    { ...dataOf(rows), weights: rows.map(({ weight }) => weight) },
  );
  const copied = await fitTrees(
    { type: 'GBTClassifier' },
    dataOf(rows.flatMap((row) => column(row.weight, () => row))),
  );
  expect([...weighted.score(grid).probabilities[1]]).toEqual(closeTo([...copied.score(grid).probabilities[1]], 4));
});

test("a round takes Newton's step from the best constant, shrunk by L2", async () => {
  const data = { blocks: [scalar([0, 0, 1, 1])], labels: [0, 0, 0, 1], classCount: 2 };
  const { head } = await fitTrees({ ...ONE_STEP, type: 'GBTClassifier', leafL2: 2 }, data);
  const step = 0.5 / (2 * 0.25 * 0.75 + 2);
  expect([head.base[0], head.values[1], head.values[2]]).toEqual(closeTo([Math.log(1 / 3), -step, step]));
});

test.each([
  ['squared', {}, [22, 300]],
  ['poisson', {}, [22, 300]],
  ['tweedie', { variancePower: 1.3 }, [22, 300]],
  ['gamma', {}, [22, 300]],
  ['absolute', {}, [3, 300]],
  ['quantile', { quantile: 0.7 }, [4, 400]],
])('the %s loss converges to its own statistic of each group', async (lossType, more, expected) => {
  const data = {
    blocks: [scalar(column(10, (row) => +(row > 4)))],
    labels: [1, 2, 3, 4, 100, 100, 200, 300, 400, 500],
  };
  const model = { ...ONE_STEP, lossType, ...more, maxIter: 40, stepSize: 0.9 };
  expect(await predictions(model, data, [scalar([0, 1])])).toEqual(closeTo(expected, 2));
});

test.each([
  ['tweedie', [0, 0, 3, 0.5, 40], (y, mean) => 2 + (2 * y) / mean - 4 * Math.sqrt(y / mean)],
  ['gamma', [1, 2, 3, 0.5, 40], (y, mean) => y / mean - 1 - Math.log(y / mean)],
])('the %s loss starts at half the mean deviance, in any unit of the labels', async (lossType, amounts, lossOf) => {
  const centre = amounts.reduce((sum, amount) => sum + amount) / amounts.length;
  const expected = amounts.reduce((sum, amount) => sum + lossOf(amount, centre), 0) / amounts.length;
  for (const unit of [1e-6, 1e9]) {
    const data = { blocks: [scalar([0, 1, 2, 3, 4])], labels: amounts.map((amount) => amount * unit) };
    const { lossCurve } = await fitTrees({ type: 'GBTRegressor', lossType, maxIter: 2, stepSize: 1e-9 }, data);
    expect(lossCurve.train[0]).toBeCloseTo(expected, 4);
  }
});

test('one label a million times the others does not drown them', async () => {
  const x = column(2000, (row) => row % 4);
  const labels = x.map((value, row) => (row === 3 ? 1e6 : value));
  const found = await predictions({ ...ONE_STEP, maxDepth: 2, maxIter: 3 }, { blocks: [scalar(x)], labels }, [
    scalar([0, 1, 2]),
  ]);
  expect(found).toEqual(closeTo([0, 1, 2], 3));
});

const mixed = mixedTable(4000);
const noisy = { blocks: mixed.blocks, groups: mixed.groups, labels: mixed.noisy };

test('a leaf limit keeps the splits that growing one leaf at a time would make', async () => {
  const { head: full } = await fitTrees({ ...TREE, maxDepth: 14 }, noisy);
  const gains = [];
  for (const open = [0]; gains.length < 39; ) {
    const node = open.sort((a, b) => full.gains[a] - full.gains[b]).pop();
    gains.push(full.gains[node]);
    open.push(full.children[node], full.children[node] + 1);
  }
  const { head } = await fitTrees({ ...TREE, maxDepth: 14, maxLeaves: 40 }, noisy);
  expect([...head.gains].filter(Boolean).sort()).toEqual(gains.sort());
});

test.each(['squared', 'absolute'])(
  'with the %s loss, a constrained prediction never moves the wrong way',
  async (lossType) => {
    const random = seededRandom(5);
    const [x, z] = [column(1500, random.uniform), column(1500, random.uniform)];
    const data = {
      blocks: [scalar(x), scalar(z)],
      labels: x.map((value, row) => value + Math.sin(9 * value) * z[row] - z[row]),
    };
    const falls = async (monotoneConstraints, slot) => {
      const { score } = await fitTrees({ type: 'GBTRegressor', lossType, stepSize: 0.5, monotoneConstraints }, data);
      const along = scalar(column(1000, (at) => (slot ? 99 - (at % 100) : at % 100) / 100));
      const across = scalar(column(1000, (at) => Math.floor(at / 100) / 10));
      const { prediction } = score(slot ? [across, along] : [along, across]);
      return prediction.filter((value, at) => at % 100 > 0 && value < prediction[at - 1]).length;
    };
    expect(await falls(undefined, 0)).toBeGreaterThan(0);
    expect([await falls({ x0: 1, x1: -1 }, 0), await falls({ x0: 1, x1: -1 }, 1)]).toEqual([0, 0]);
  },
);

test('early stopping keeps the best round, and its curves are the losses of the saved model', async () => {
  const validation = column(4000, (row) => +(row % 4 === 0));
  const model = {
    type: 'GBTRegressor',
    maxIter: 300,
    stepSize: 0.5,
    maxLeaves: 20,
    maxDepth: 9,
    subsamplingRate: 0.8,
    validationIndicatorCol: 'v',
  };
  const { head, lossCurve, score } = await fitTrees(model, { ...noisy, validation });
  const best = lossCurve.validation.indexOf(Math.min(...lossCurve.validation));
  expect([head.treeOutputs.length, lossCurve.validation.length]).toEqual([best + 1, best + 11]);
  const errors = [...score().prediction].map((value, row) => (value - noisy.labels[row]) ** 2);
  const losses = [0, 1].map((side) => mean(errors.filter((_, row) => validation[row] === side)));
  expect([lossCurve.train[best], lossCurve.validation[best]]).toEqual(closeTo(losses));
});

test.each([
  [{ type: 'GBTRegressor', ...AUTOMATIC_BOOSTING }, 0.07],
  [{ type: 'RandomForestRegressor', maxDepth: 12 }, 0.2],
])('$type finds the signal in every kind of block', async (model, unexplained) => {
  const { score, importances } = await fitTrees(model, noisy);
  const fresh = mixedTable(2000, 9);
  const errors = [...score(fresh.blocks).prediction].map((value, row) => (value - fresh.signal[row]) ** 2);
  const centre = mean(fresh.signal);
  expect(mean(errors) / mean(fresh.signal.map((value) => (value - centre) ** 2))).toBeLessThan(unexplained);
  expect(importances.reduce((sum, share) => sum + share)).toBeCloseTo(1, 12);
  const telling = [0, 1, 2, 3, 4 + 3, 12 + 8000];
  const ranked = [...importances.keys()].filter((slot) => importances[slot] > 0 && slot !== 12 + 262_143);
  ranked.sort((a, b) => importances[b] - importances[a]);
  expect(new Set(ranked.slice(0, telling.length))).toEqual(new Set(telling));
});

test('constant and empty features, and a constant label, give the constant', async () => {
  const blocks = [scalar([1, 1, 1]), scalar([Number.NaN, Number.NaN, Number.NaN])];
  expect(await predictions({ type: 'GBTRegressor' }, { blocks, labels: [1, 2, 6] })).toEqual(closeTo([3, 3, 3]));
  expect(await predictions({ type: 'RandomForestRegressor' }, { blocks: [scalar([1, 2])], labels: [7, 7] })).toEqual([
    7, 7,
  ]);
});

test.each([
  [{ type: 'GBTRegressor', lossType: 'poisson' }, { labels: [-1, 2] }, /poisson loss needs labels from 0/],
  [{ type: 'GBTRegressor', lossType: 'tweedie' }, { labels: [-1, 2] }, /tweedie loss needs labels of 0 or more/],
  [{ type: 'GBTRegressor', lossType: 'gamma' }, { labels: [0, 2] }, /gamma loss needs labels above 0/],
  [{ type: 'GBTRegressor', validationIndicatorCol: 'v' }, { validation: [1, 1] }, /Every row is held out/],
  [TREE, { weights: [0, 0] }, /No row with a weight above 0/],
  [{ ...TREE, monotoneConstraints: { x9: 1 } }, {}, /names "x9".*the features are "x0"/],
  [{ ...TREE, monotoneConstraints: { c: 1 } }, { groups: [group('c', { levels: 2 })] }, /no order to follow/],
  [{ type: 'GBTClassifier', monotoneConstraints: { x0: 1 } }, { classCount: 3 }, /two-class/],
])('%o is refused with its cause', async (model, data, message) => {
  await expect(fitTrees(model, { blocks: [scalar([0, 1])], labels: [0, 1], ...data })).rejects.toThrow(message);
});
