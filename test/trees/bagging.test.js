import { expect, test } from 'vitest';
import { settleAutomatic } from '../../spec/models/automatic.js';
import { modelSchema } from '../../spec/models/index.js';
import { seededRandom } from '../support/random.js';
import { column, fitTrees, mean, scalar } from './support.js';

const BAGGED = { type: 'GBTRegressor', baggingFolds: 4, maxIter: 200, maxDepth: 5, stepSize: 0.3 };

/** Generated: a step in the first of five features, under noise of variance 1. */
function noisyStep(rows, seed) {
  const random = seededRandom(seed);
  const features = column(5, () => column(rows, random.uniform));
  const signal = features[0].map((x) => (x > 0.5 ? 1 : -1));
  return { blocks: features.map(scalar), signal, labels: signal.map((value) => value + random.normal()) };
}
const [train, fresh] = [noisyStep(400, 1), noisyStep(2000, 2)];
const errorOf = ({ score }) => mean([...score(fresh.blocks).prediction].map((y, row) => (y - fresh.signal[row]) ** 2));

test('every fold keeps the rounds that are best on all folds together, and their mean beats one model', async () => {
  const bagged = await fitTrees(BAGGED, train);
  const { validation } = bagged.lossCurve;
  const best = validation.indexOf(Math.min(...validation)) + 1;
  expect([bagged.head.treeOutputs.length, validation.length]).toEqual([4 * best, best + 10]);
  // No model can have less error on rows that it has not seen than the noise gives.
  expect(validation[best - 1]).toBeGreaterThan(0.9);
  const { baggingFolds, ...single } = BAGGED;
  expect(errorOf(bagged)).toBeLessThan(errorOf(await fitTrees({ ...single, maxIter: best }, train)));
});

test('shallow trees help where they suit the label, and are left out where they cannot learn it', async () => {
  const blended = { ...BAGGED, shallowDepth: 1 };
  expect(errorOf(await fitTrees(blended, train))).toBeLessThan(errorOf(await fitTrees(BAGGED, train)));
  const [a, b] = train.blocks.map(({ values }) => [...values]);
  const crossed = { ...train, labels: a.map((x, row) => Number(x > 0.3 !== b[row] > 0.3)) };
  const few = { maxIter: 12 };
  expect((await fitTrees({ ...blended, ...few }, crossed)).head).toEqual(
    (await fitTrees({ ...BAGGED, ...few }, crossed)).head,
  );
});

test('with more folds than rows, the empty folds do no harm', async () => {
  const blocks = [scalar([1, 2, 3, 4, 5, 6])];
  const { score, warnings } = await fitTrees({ ...BAGGED, baggingFolds: 12 }, { blocks, labels: [7, 7, 7, 7, 7, 7] });
  for (const prediction of score().prediction) expect(prediction).toBeCloseTo(7, 9);
  expect(warnings).toEqual([]);
});

test.each([
  [{ ...BAGGED, validationFraction: 0.2 }, /cannot go with validationFraction/],
  [{ type: 'GBTRegressor', shallowDepth: 2 }, /needs model.baggingFolds/],
])('%o is refused', async (model, message) => {
  await expect(fitTrees(model, train)).rejects.toThrow(message);
});

const settled = (given, size) =>
  settleAutomatic(modelSchema.parse({ type: 'auto', ...given }), { rows: 500, slots: 5, classes: 0, ...size });

test('auto bags only a small table, keeps every setting that is given, and lets the first round be the best', () => {
  expect(settled({ leafL2: 1 })).toMatchObject({ baggingFolds: 5, shallowDepth: 2, leafL2: 1, minIter: 1 });
  expect(settled({ maxDepth: 9 })).not.toHaveProperty('shallowDepth');
  for (const single of [
    settled({}, { rows: 1e6 }),
    settled({}, { classes: 50 }),
    settled({ validationFraction: 0.1 }),
  ]) {
    expect(single).not.toHaveProperty('baggingFolds');
    expect(single).toMatchObject({ maxIter: 1000, maxLeaves: 'auto', validationFraction: 0.1, minIter: 1 });
  }
});

test('auto takes a lossType, and refuses settings that contradict it', () => {
  const quantile = { lossType: 'quantile', quantile: 0.9 };
  expect(settled(quantile)).toMatchObject({ type: 'GBTRegressor', ...quantile });
  expect(() => settled({ ...quantile, classWeight: 'balanced' })).toThrow(/is for a classifier/);
  expect(() => settled({ quantile: 0.9 })).toThrow(/needs the lossType/);
});
