import { describe, expect, test } from 'vitest';
import { machineWith } from '../../kernels/wasm/machine.js';
import { trees } from '../../ml/estimators/trees/index.js';
import { modelSchema } from '../../spec/models/index.js';
import { fitExamples } from '../support/examples.js';
import { WAYS_TO_RUN } from '../support/passes.js';
import { digestOf, fitTrees, mixedTable } from './support.js';

const { blocks, groups, noisy, weights } = mixedTable(9000);
const table = { blocks, groups, pageRows: 1700 };
const binary = { ...table, classCount: 2, labels: noisy.map((value) => (value > 1 ? 1 : 0)) };
const classes = { ...table, classCount: 3, labels: noisy.map((value) => (value > 0) + (value > 1.5)) };
const numbers = { ...table, labels: noisy };
const counts = { ...table, labels: noisy.map((value) => Math.floor(Math.exp(value / 2))) };

const FITS = {
  'two-class boosting with drawn rows and features': [
    { type: 'GBTClassifier', maxIter: 3, subsamplingRate: 0.7, featureSubsetStrategy: 0.5 },
    { ...binary, weights },
  ],
  'three-class boosting with a leaf limit, validation and a refit': [
    { type: 'GBTClassifier', maxIter: 2, maxDepth: 12, maxLeaves: 9, validationFraction: 0.2, refit: true },
    classes,
  ],
  'quantile boosting': [
    { type: 'GBTRegressor', lossType: 'quantile', quantile: 0.8, maxIter: 2, maxDepth: 3 },
    numbers,
  ],
  'bagged boosting': [{ type: 'GBTClassifier', baggingFolds: 2, shallowDepth: 1, maxIter: 2, maxDepth: 2 }, classes],
  'Poisson boosting': [{ type: 'GBTRegressor', lossType: 'poisson', maxIter: 3, maxDepth: 3 }, counts],
  'a three-class forest of two batches': [{ type: 'RandomForestClassifier', numTrees: 18, maxDepth: 3 }, classes],
  'a deep tree': [
    { type: 'DecisionTreeRegressor', maxDepth: 30, minInstancesPerNode: 30 },
    { ...numbers, weights },
  ],
};

const learned = ({ head, lossCurve }) => digestOf({ head, lossCurve });

describe.each(Object.entries(FITS))('%s', (_name, [model, data]) => {
  const alone = fitTrees(model, data);
  test.each(Object.entries(WAYS_TO_RUN))('has the same bits %s', async (_way, options) => {
    const expected = await alone;
    expect(expected.head.children.length).toBeGreaterThan(20);
    expect(learned(await fitTrees(model, data, options))).toBe(learned(expected));
  });
});

test('a fit that falls back to earlier states on the same shards has the same bits', async () => {
  const [model, data] = Object.values(FITS)[0];
  const forgetful = (problem) => {
    const learner = trees.learner(modelSchema.parse(model), problem);
    return {
      start: () => learner.start(),
      dispose: () => learner.dispose(),
      async step(state, passes) {
        const lost = structuredClone(state);
        for (let ahead = 0; ahead < 7; ahead++) if (await learner.step(lost, passes)) break;
        return learner.step(state, passes);
      },
    };
  };
  const { result } = await fitExamples(forgetful, data, { passesAStep: 8 });
  expect(learned(result)).toBe(learned(await fitTrees(model, data)));
});

test('another seed draws another model', async () => {
  const [model, data] = Object.values(FITS)[0];
  expect(learned(await fitTrees({ ...model, seed: 7 }, data))).not.toBe(learned(await fitTrees(model, data)));
});

test('a level of all the trees that grow together takes one pass', async () => {
  const boosted = await fitTrees({ type: 'GBTClassifier', maxIter: 2, maxDepth: 4 }, classes);
  const forest = await fitTrees({ type: 'RandomForestRegressor', numTrees: 16, maxDepth: 4 }, numbers);
  const grown = ({ asked }) => asked.filter((name) => name === 'trees.grow').length;
  expect([grown(boosted), grown(forest)]).toEqual([2 * 4 + 1, 4]);
});

test('a fit gives back all its kernel memory', async () => {
  const { heap } = machineWith(3);
  const train = () =>
    fitExamples((problem) => trees.learner(modelSchema.parse({ type: 'GBTRegressor', maxIter: 2 }), problem), numbers, {
      threads: 3,
      shards: 2,
    });
  await train();
  const before = heap.bytesInUse;
  await train();
  expect(heap.bytesInUse).toBe(before);
});

test('many narrow pages, which a level takes a few at a time, give the same bits as when they stream from disk', async () => {
  const rows = 12 * 65_536;
  const [x, z] = [7919, 104_729].map((step) => Float32Array.from({ length: rows }, (_, row) => (row * step) % 1009));
  const blocks = [x, z].map((values) => ({ kind: 'scalar', values }));
  const data = { blocks, labels: x.map((value, row) => value * z[row] + (row % 13)) };
  const model = { type: 'DecisionTreeRegressor', maxDepth: 6 };
  const resident = await fitTrees(model, data);
  expect(resident.head.covers[0]).toBe(rows);
  expect(learned(await fitTrees(model, data, { residentPages: 2 }))).toBe(learned(resident));
});
