import { tableFromArrays, tableFromJSON } from 'apache-arrow';
import { describe, expect, test } from 'vitest';
import { fit } from '../../apps/library/index.js';
import { bayesLearner } from '../../ml/estimators/bayes/train/learner.js';
import { glmLearner } from '../../ml/estimators/glm/train/learner.js';
import { svcLearner } from '../../ml/estimators/svc/train/learner.js';
import { modelSchema } from '../../spec/models/index.js';
import { mixedData, oneHot, scalar, sparseOfDense } from '../linear/support.js';
import { fitExamples } from '../support/examples.js';
import { seededRandom } from '../support/random.js';
import { customers } from '../support/tables.js';
import { expectClose } from './support.js';

const GLM = 'GeneralizedLinearRegression';
const LEARNERS = { [GLM]: glmLearner, LinearSVC: svcLearner, NaiveBayes: bayesLearner };
const list = (length, each) => Array.from({ length }, (_, at) => each(at));

async function fitHead(settings, data) {
  const spec = modelSchema.parse(settings);
  const { result, ...rest } = await fitExamples((problem) => LEARNERS[spec.type](spec, problem), data);
  return { ...result, ...rest };
}

describe('a generalized linear model', () => {
  const categories = ['a', 'b', 'c'];
  const groups = [{ name: 'zone', sources: ['zone'], width: 3, categories }];
  const codes = list(90, (row) => row % 3);

  test('of one category has the closed form: ratios of means to the first, with variances of 1 over the counts', async () => {
    const labels = codes.map((code, row) => (row % 5) + code);
    const totals = categories.map((_, code) =>
      labels.reduce((sum, label, row) => sum + (codes[row] === code) * label, 0),
    );
    const { statistics, warnings } = await fitHead(
      { type: GLM, family: 'poisson' },
      { blocks: [oneHot(3, codes)], groups, labels },
    );
    expect([warnings, statistics.references, statistics.degreesOfFreedom]).toEqual([[], ['zone = a'], 87]);
    const [first, ...others] = totals;
    const estimates = [first / 30, ...others.map((total) => total / first)].map(Math.log);
    const errors = [1 / first, ...others.map((total) => 1 / first + 1 / total)].map(Math.sqrt);
    expectClose(
      statistics.terms.map(({ estimate }) => estimate),
      estimates,
      1e-9,
    );
    expectClose(
      statistics.terms.map(({ standardError }) => standardError),
      errors,
      1e-8,
    );
  });

  test('gives no standard error for features that repeat each other, and says so', async () => {
    const x = list(90, (row) => Math.sin(row));
    const blocks = [scalar(x), scalar(x.map((value) => 2 * value + 1)), scalar(codes)];
    const { statistics, warnings } = await fitHead(
      { type: GLM, family: 'poisson' },
      { blocks, labels: list(90, (row) => row % 4) },
    );
    expect(statistics.terms.map(({ standardError }) => standardError === null)).toEqual([true, true, true, false]);
    expect(statistics.degreesOfFreedom).toBe(87);
    expect(warnings).toEqual([expect.stringMatching(/do not determine .*"x0".*"x1"/)]);
  });

  test('warns of a category whose counts are all 0, and still fits the others', async () => {
    const labels = codes.map((code, row) => (code === 2 ? 0 : 1 + (row % 2)));
    const { statistics, warnings } = await fitHead(
      { type: GLM, family: 'poisson' },
      { blocks: [oneHot(3, codes)], groups, labels },
    );
    expect(warnings.join()).toMatch(/do not determine the coefficients of "zone = c"/);
    expectClose(statistics.terms[0].estimate, Math.log(1.5), 1e-6);
  });

  test.each([1e-9, 1e9])(
    'has the same slope for labels that are scaled by %d, with a sampled Hessian',
    async (unit) => {
      const random = seededRandom(4);
      const x = list(20_000, random.normal);
      const amounts = x.map((value) => Math.exp(value / 2) * -Math.log(1 - random.uniform()));
      for (const settings of [{ family: 'gamma', link: 'log' }, { family: 'poisson' }, { link: 'log' }]) {
        const slopeOf = async (labels) => {
          const { head, warnings } = await fitHead({ type: GLM, ...settings }, { blocks: [scalar(x)], labels });
          expect(warnings).toEqual([]);
          return head.coefficients[0];
        };
        expectClose(await slopeOf(amounts.map((amount) => amount * unit)), await slopeOf(amounts), 1e-5);
      }
    },
  );

  test('fits a constant label', async () => {
    const { head } = await fitHead(
      { type: GLM, family: 'gamma' },
      { blocks: [scalar(codes)], labels: codes.map(() => 4) },
    );
    expectClose(head.intercepts[0], 0.25, 1e-9);
  });
});

describe('a LinearSVC', () => {
  test('finds the widest margin between classes that a line separates', async () => {
    const data = { blocks: [scalar([-4, -1, 3, 9])], labels: [0, 0, 1, 1], classCount: 2 };
    const { head, warnings } = await fitHead({ type: 'LinearSVC', regParam: 0.01, standardization: false }, data);
    expect(warnings).toEqual([]);
    expectClose([head.coefficients[0], head.intercepts[0]], [0.5, -0.5], 1e-3);
    const unpenalized = await fitHead({ type: 'LinearSVC' }, data);
    expect([unpenalized.lossCurve.train.at(-1), unpenalized.warnings]).toEqual([0, []]);
  });

  test('gives margins and no probabilities', async () => {
    const rows = customers(300);
    const model = await fit(tableFromJSON(rows), {
      model: { type: 'LinearSVC', labelCol: 'churned', excludeCols: ['spend', 'tier'] },
    });
    for (const { prediction, rawPrediction, ...others } of await model.predict(rows.slice(0, 20))) {
      expect([prediction, rawPrediction.no, others]).toEqual([
        rawPrediction.yes > 0 ? 'yes' : 'no',
        -rawPrediction.yes,
        {},
      ]);
    }
    const { schema } = await model.transform(tableFromJSON(rows));
    expect(schema.names.slice(6)).toEqual(['prediction', 'rawPrediction_no', 'rawPrediction_yes']);
  });
});

describe('naive Bayes', () => {
  test.each(['multinomial', 'complement', 'bernoulli', 'gaussian'])(
    '%s learns the same from any form of block',
    async (modelType) => {
      const random = seededRandom(8);
      const labels = list(501, () => random.integer(3));
      const dense = labels.map((label) => list(11, (slot) => Number(random.uniform() < (1 + label + slot) / 16)));
      const data = { labels, classCount: 3, weights: labels.map(() => random.integer(3)), pageRows: 100 };
      const types = [Float64Array, Float32Array, Int32Array];
      const scalars = list(11, (slot) =>
        scalar(
          dense.map((row) => row[slot]),
          types[slot % 3],
        ),
      );
      const numbersOf = async (blocks) => {
        const { head } = await fitHead({ type: 'NaiveBayes', modelType }, { ...data, blocks });
        return [...head.pi, ...head.theta, ...(head.sigma ?? [])];
      };
      expectClose(await numbersOf(scalars), await numbersOf([sparseOfDense(dense)]), 1e-12);
    },
  );

  test('keeps the variance of a feature with a huge mean', async () => {
    const data = { blocks: [scalar([1, 3, 2, 6].map((value) => 1e12 + value))], labels: [0, 0, 1, 1], classCount: 2 };
    expectClose([...(await fitHead({ type: 'NaiveBayes', modelType: 'gaussian' }, data)).head.sigma], [1, 4], 1e-6);
  });

  test('without smoothing, a value that a class never had rules it out', async () => {
    const table = tableFromArrays({ word: ['a', 'a', 'b', 'b'], label: Int32Array.of(0, 0, 0, 1) });
    const model = await fit(table, { model: { type: 'NaiveBayes', smoothing: 0 } });
    expect((await model.predict([{ word: 'a' }]))[0].probability[0]).toBe(1);
  });
});

test.each([
  [{ type: GLM, family: 'poisson' }, [1, -2, 3], /0 or more.* 1 training row\. The first holds -2/],
  [{ type: GLM, family: 'gamma' }, [1, 0, 0], /above 0.* 2 training rows/],
  [{ type: GLM, family: 'binomial' }, [1, 0, 2], /from 0 to 1/],
  [{ type: GLM, family: 'poisson' }, [0, 0, 0], /mean of the label "label" .* is 0/],
  [{ type: GLM, family: 'poisson', link: 'logit' }, [1, 2, 3], /link cannot be "logit"/],
  [{ type: GLM, family: 'tweedie', link: 'log' }, [1, 2, 3], /Give linkPower/],
  [{ type: GLM, family: 'gamma', fitIntercept: false }, [1, 2, 3], /fit an intercept/],
  [{ type: 'LinearSVC' }, [0, 1, 2], /two classes/],
  [{ type: 'LinearSVC' }, [1, 1, 1], /only one class/],
  [{ type: 'NaiveBayes' }, [1, 1, 1], /only one class/],
  [{ type: 'NaiveBayes' }, [0, 1, 1], /training row 2, the feature "x" is -1, .* "gaussian"/],
  [{ type: 'NaiveBayes', modelType: 'bernoulli' }, [0, 1, 1], /0 or 1/],
])('%j refuses the labels %j or their features', async (model, labels, message) => {
  const table = tableFromArrays({ x: Float64Array.of(1, -1, 2), label: Float64Array.from(labels) });
  await expect(fit(table, { model })).rejects.toThrow(message);
});

test('a missing offset and a negative count are refused when scoring', async () => {
  const table = tableFromArrays({
    x: Float64Array.of(1, 0, 2),
    days: Float64Array.of(0, 1, 0),
    label: Float64Array.of(0, 1, 1),
  });
  const counts = await fit(table, { model: { type: GLM, family: 'poisson', offsetCol: 'days', regParam: 0.1 } });
  await expect(counts.predict([{ x: 1, days: null }])).rejects.toThrow(/"days" is missing/);
  const [none, one] = await counts.predict([0, 1].map((days) => ({ x: 1, days })));
  expectClose(one.prediction / none.prediction, Math.E, 1e-12);
  const bayes = await fit(table, { model: { type: 'NaiveBayes' } });
  await expect(bayes.predict([{ x: -1, days: 0 }])).rejects.toThrow(/"x" is -1/);
});

test('a LinearSVC converges on every kind of block', async () => {
  const { lossCurve, warnings } = await fitHead({ type: 'LinearSVC', regParam: 0.01 }, mixedData(3000, 2));
  expect(warnings).toEqual([]);
  expect(lossCurve.train.at(-1)).toBeLessThan(0.7 * lossCurve.train[0]);
});

test('the settings that name output columns name them', async () => {
  const table = tableFromJSON(customers(200));
  const namesOf = async (settings) => {
    const model = await fit(table, { model: { labelCol: 'churned', excludeCols: ['spend', 'tier'], ...settings } });
    return (await model.transform(table)).schema.names.slice(6);
  };
  expect(
    await namesOf({ type: 'LogisticRegression', predictionCol: 'guess', probabilityCol: 'p', rawPredictionCol: 'raw' }),
  ).toEqual(['guess', 'p_no', 'p_yes', 'raw_no', 'raw_yes']);
  expect(await namesOf({ type: 'DecisionTreeClassifier', probabilityCol: '' })).toEqual(['prediction']);
  expect(await namesOf({ type: GLM, labelCol: 'age', linkPredictionCol: 'margin' })).toEqual(['prediction', 'margin']);
});

test('an isotonic curve takes a plain column, pools violators and ties, and is level past its ends', async () => {
  const table = tableFromArrays({
    other: Float64Array.of(9, 8, 7, 6, 5),
    x: Float64Array.of(3, -1, 1, 2, 3),
    label: Float64Array.of(5, 0, 4, 2, 9),
  });
  const model = await fit(table, { model: { type: 'IsotonicRegression', featuresCol: 'x' } });
  expect(model.inputs).toEqual(['x']);
  const predictions = await model.predict([-9, 0, 1.5, 2.5, 9].map((x) => ({ x })));
  expect(predictions.map(({ prediction }) => prediction)).toEqual([0, 1.5, 3, 5, 7]);
  await expect(model.predict([{ x: null }])).rejects.toThrow(/"x" is missing/);
});

test('a calibrated LinearSVC has probabilities, and only then takes a threshold', async () => {
  const table = tableFromJSON(customers(1000));
  const model = { type: 'LinearSVC', labelCol: 'churned', excludeCols: ['spend', 'tier'] };
  const calibrated = await fit(table, { model, decision: { calibrate: 'sigmoid' } });
  const chances = (await calibrated.transform(table)).getChild('probability_yes').toArray();
  const share = customers(1000).filter(({ churned }) => churned === 'yes').length / 1000;
  expectClose(chances.reduce((sum, chance) => sum + chance) / 1000, share, 0.15);
  await expect(fit(table, { model, decision: { threshold: 0.3 } })).rejects.toThrow(/Add decision.calibrate/);
  await expect((await fit(table, { model })).predict(customers(1), { threshold: 0.3 })).rejects.toThrow(
    /no probabilities/,
  );
});
