import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { loadModel, run } from '../../apps/library/index.js';
import { folderWith } from '../support/folders.js';
import { seededRandom } from '../support/random.js';
import { csvOf, customers, readJsonLines } from '../support/tables.js';

const lines = (text) => `${text.replaceAll(' / ', '\n')}\n`;
const LOGISTIC = { type: 'LogisticRegression', labelCol: 'y', regParam: 0.1 };
const BOOSTED = { type: 'GBTClassifier', labelCol: 'y' };
const CLASSIFIERS = [LOGISTIC, BOOSTED];

/** Trains on the files, and gives the result, the model, and a way to score CSV text with it. */
async function trainOn(data, settings) {
  const files = typeof data === 'string' ? { 'part.csv': data } : data;
  const folder = folderWith(
    Object.fromEntries(Object.entries(files).map(([name, text]) => [`in/${name}`, lines(text)])),
  );
  const store = join(folder, 'store');
  const result = await run(
    { name: 'm', sources: { data: { path: join(folder, 'in') } }, ...settings },
    { store },
  ).catch((error) => {
    expect(existsSync(join(store, 'models'))).toBe(false);
    throw error;
  });
  const score = async (text) => {
    const place = folderWith({ 'new.csv': lines(text) });
    const out = join(place, 'out.jsonl');
    const scored = await run(
      { sources: { data: { path: join(place, 'new.csv') } }, score: { models: ['m'], out } },
      { store },
    ).catch((error) => {
      expect(existsSync(out)).toBe(false);
      throw error;
    });
    return { ...scored, scored: readJsonLines(out) };
  };
  return { result, score, model: await loadModel('m', { store }) };
}

const refusal = (code, message) => expect.objectContaining({ code, message: expect.stringMatching(message) });

describe('an unseen category', () => {
  const withPolicy = (handleInvalid) =>
    trainOn('size,y / small,1 / medium,0 / large,0', {
      features: [
        { type: 'StringIndexer', inputCol: 'size', outputCol: 'index', handleInvalid },
        { type: 'OneHotEncoder', inputCol: 'index', outputCol: 'features' },
      ],
      model: LOGISTIC,
    });
  const [file, rows] = ['size / small / extra-large', [{ size: 'small' }, { size: 'extra-large' }]];

  test('is an error that names column and value, in files and in rows alike', async () => {
    const { score, model } = await withPolicy('error');
    await expect(score(file)).rejects.toEqual(refusal('BAD_VALUE', /"size".*"extra-large"/));
    await expect(model.predict(rows)).rejects.toEqual(refusal('BAD_VALUE', /"size".*"extra-large"/));
  });

  test('among the test rows is said to be there', async () => {
    const { result } = await trainOn('size,y / small,1 / medium,0 / large,0 / huge,1', {
      split: { testWhere: "size = 'huge'" },
      model: BOOSTED,
    });
    expect(result.warnings).toContainEqual(expect.stringMatching(/"size".* 1 test row, such as "huge"/));
  });

  test.each([
    ['skip', 'skipped', [1, null]],
    ['keep', 'kept', [1, 0]],
    [undefined, 'unseen', [1, expect.any(Number)]],
  ])('under %s keeps its place and is counted', async (policy, kind, predictions) => {
    const { score, model } = await withPolicy(policy);
    const { scored, scores, warnings } = await score(file);
    expect(scored.map((row) => row.prediction)).toEqual(predictions);
    expect(scores[0].notes).toEqual([{ kind, column: 'size', count: 1, example: 'extra-large' }]);
    expect(warnings).toEqual([expect.stringMatching(/"size".*1 scored row/)]);
    expect((await model.predict(rows)).map((row) => row.probability?.[1] ?? null)).toEqual(
      scored.map((row) => row.probability_1),
    );
  });
});

describe('a missing or infinite number', () => {
  const gaps = 'a,b,y / 1,2,0 / ,3,1 / NaN,4,0 / 5,7,1';

  test('is given the mean by a linear model with no features, which says so', async () => {
    const { result, model } = await trainOn(gaps, { model: LOGISTIC });
    expect(result.warnings).toContainEqual(expect.stringMatching(/"a".* 2 training rows.*mean, 3,/));
    const [missing, mean, zero] = await model.predict([null, 3, 0].map((a) => ({ a, b: 3 })));
    expect(missing).toEqual(mean);
    expect(missing).not.toEqual(zero);
  });

  test('goes its own way in trees, and is never read as 0', async () => {
    const { model } = await trainOn('a,y / 0,0 / 0,0 / 5,0 / -5,0 / ,1 / NaN,1 / NA,1', { model: BOOSTED });
    expect((await model.predict([null, Number.NaN, 0].map((a) => ({ a })))).map((row) => row.prediction)).toEqual([
      1, 1, 0,
    ]);
  });

  test('is an ordinary value to trees when it is infinite', async () => {
    const { model } = await trainOn('a,y / 1,0 / 2,0 / ,0 / Infinity,1 / Infinity,1', { model: BOOSTED });
    const predicted = await model.predict([2, null, Number.POSITIVE_INFINITY].map((a) => ({ a })));
    expect(predicted.map((row) => row.prediction)).toEqual([0, 0, 1]);
  });

  test('stops a linear model with its own stages, and points to Imputer', async () => {
    const features = [{ type: 'VectorAssembler', inputCols: ['a', 'b'], outputCol: 'features' }];
    await expect(trainOn(gaps, { features, model: LOGISTIC })).rejects.toEqual(
      refusal('BAD_VALUE', /"a".* 2 .*Imputer/s),
    );
  });

  test('stops a linear model when it is infinite', async () => {
    const training = trainOn(gaps.replace('7', 'Infinity'), { model: LOGISTIC });
    await expect(training).rejects.toEqual(refusal('BAD_VALUE', /"b".*infinite.* 1 /s));
  });
});

describe.each(CLASSIFIERS)('$type', (model) => {
  test('refuses one class, and shows the counts', async () => {
    await expect(trainOn('x,y / 1,1 / 2,1 / 3,1', { model })).rejects.toEqual(refusal('BAD_LABEL', /"1": 3 rows/));
  });

  test('reports the area under ROC of a test split with no positives as undefined', async () => {
    const { result } = await trainOn('x,y / 1,0 / 2,1 / 3,0 / 4,1 / 8,0 / 9,0', {
      model,
      split: { testWhere: 'x > 5' },
    });
    expect(result.metrics.areaUnderROC).toBeNull();
    expect(result.warnings).toContainEqual(expect.stringContaining('undefined'));
  });

  test('decides its classes over all the files', async () => {
    const parts = await trainOn(
      { 'part-0.csv': 'x,y / 1,0 / 2,0', 'part-1.csv': 'x,y / 8,1 / 9,1', 'part-2.csv': 'x,y' },
      { model },
    );
    const whole = await trainOn('x,y / 1,0 / 2,0 / 8,1 / 9,1', { model });
    for (const x of [1, 9]) {
      const [[fromParts], [fromWhole]] = await Promise.all(
        [parts, whole].map((trained) => trained.model.predict([{ x }])),
      );
      expect(fromParts.prediction).toBe(x === 9 ? 1 : 0);
      expect(fromParts.probability[1]).toBeCloseTo(fromWhole.probability[1], 5);
    }
  });

  test('scores a category the same whatever rows come with it', async () => {
    const { score } = await trainOn('region,y / east,0 / east,0 / north,1 / north,0 / west,1 / west,1', { model });
    const [alone, together] = [await score('region / west'), await score('region / east / west')];
    expect(alone.scored[0]).toEqual(together.scored[1]);
    expect(together.scored[0].probability_1).toBeLessThan(alone.scored[0].probability_1);
  });

  test('binds columns by name, passes extras through, and names one that is missing', async () => {
    const { score } = await trainOn('x1,x2,y / 1,0,1 / 0,1,0', { model });
    expect((await score('x2,extra,x1 / 0,z,1')).scored).toMatchObject([{ x2: 0, extra: 'z', x1: 1, prediction: 1 }]);
    await expect(score('x2,extra / 0,z')).rejects.toEqual(refusal('MISSING_COLUMN', /"x1"/));
  });

  test('takes a category as the same whether it arrives as 1, 1.0 or "1", and keeps ids digit for digit', async () => {
    const trained = await trainOn('code,y / 1,1 / 1,1 / 007,0 / 007,0 / x,0 / x,1', { model });
    const ids = ['00012', '12345678901234567890123', '9007199254740993'];
    const { scored } = await trained.score(`id,code / ${ids[0]},1 / ${ids[1]},1.0 / ${ids[2]},"1"`);
    const rows = await trained.model.predict([{ code: 1 }, { code: '1' }, { code: '1.0' }, { code: '007' }]);
    expect(scored.map((row) => row.id)).toEqual(ids);
    const ones = [...scored.map((row) => row.probability_1), ...rows.slice(0, 3).map((row) => row.probability[1])];
    expect(new Set(ones).size).toBe(1);
    expect(rows[3].probability[1]).toBeLessThan(ones[0]);
  });

  test('is not moved by a constant column or an empty one', async () => {
    const plain = await trainOn('x,y / 1,0 / 2,0 / 3,1 / 4,0 / 8,1 / 9,1', { model });
    const padded = await trainOn('x,same,none,y / 1,5,,0 / 2,5,,0 / 3,5,,1 / 4,5,,0 / 8,5,,1 / 9,5,,1', { model });
    const [[expected], [got]] = [
      await plain.model.predict([{ x: 7 }]),
      await padded.model.predict([{ x: 7, same: 6, none: null }]),
    ];
    expect(got.probability[1]).toBeCloseTo(expected.probability[1], 5);
  });

  test.each([
    ['a header and no rows', 'x,y', 'NO_INPUT', /no (training )?rows/i],
    ['no label column', 'x,z / 1,0', 'MISSING_COLUMN', /"y"/],
    ['a label with gaps', 'x,y / 1,0 / 2, / 3,1', 'BAD_LABEL', /1 of 3 training rows/],
    ['nothing but a label', 'y / 0 / 1', expect.any(String), /column|feature/],
  ])('refuses %s', async (_, data, code, message) => {
    await expect(trainOn(data, { model })).rejects.toEqual(refusal(code, message));
  });
});

test.each([
  ['text', ['cat', 'dog'], ['cat', 'dog']],
  ['booleans', ['false', 'true'], [false, true]],
  ['numbers that are not 0 and 1', ['-1', '7'], [-1, 7]],
])('a label of %s is predicted in its own values', async (_, [low, high], values) => {
  const { score } = await trainOn(`x,y / 1,${low} / 2,${low} / 8,${high} / 9,${high}`, { model: LOGISTIC });
  const { scored } = await score('x / 0 / 10');
  expect(scored.map((row) => row.prediction)).toEqual(values);
  expect(Object.keys(scored[0])).toEqual(['x', 'prediction', `probability_${low}`, `probability_${high}`]);
});

test('an indexed label is predicted as what its index stands for', async () => {
  const features = [
    { type: 'StringIndexer', inputCol: 'pet', outputCol: 'y' },
    { type: 'VectorAssembler', inputCols: ['x'], outputCol: 'features' },
  ];
  const { model } = await trainOn('x,pet / 1,cat / 8,dog / 9,dog / 2,cat / 9,dog', { features, model: LOGISTIC });
  expect(model.classes).toEqual(['dog', 'cat']);
  expect((await model.predict([{ x: 0 }, { x: 10 }])).map((row) => row.prediction)).toEqual(['cat', 'dog']);
});

test('class weights move the odds by their ratio, and a threshold moves only the prediction', async () => {
  const data = 'x,y / 1,0 / 1,0 / 1,0 / 1,1';
  const predict = async (settings) =>
    (await (await trainOn(data, { model: { ...LOGISTIC, ...settings } })).model.predict([{ x: 1 }]))[0];
  const near = (p) => ({ 0: expect.closeTo(1 - p, 6), 1: expect.closeTo(p, 6) });
  expect(await predict({})).toEqual({ prediction: 0, probability: near(1 / 4) });
  expect((await predict({ classWeight: 'balanced' })).probability).toEqual(near(1 / 2));
  expect(await predict({ classWeight: { 1: 9 } })).toEqual({ prediction: 1, probability: near(3 / 4) });
  expect(await predict({ threshold: 0.2 })).toEqual({ prediction: 1, probability: near(1 / 4) });
  expect((await predict({ thresholds: [0.8, 0.2] })).prediction).toBe(1);
});

describe('a feature that gives the label away', () => {
  const random = seededRandom(8);
  const rows = customers(1500).map(({ region, age, usage, churned, spend }, id) => ({
    id,
    region,
    age,
    usage,
    y: churned,
    spend,
    refund: (churned === 'yes') === random.uniform() < 0.99 ? 'paid' : 'none',
    invoice: spend * 1.2 + random.normal() / 10,
  }));
  const suspects = async (model) => {
    const { result } = await trainOn(csvOf(rows).trim(), { model });
    return result.warnings.flatMap((warning) => /^The feature "(\w+)" all but/.exec(warning)?.[1] ?? []);
  };

  test('is named, and honest features are not', async () => {
    expect(await suspects(LOGISTIC)).toEqual(['refund']);
    expect(await suspects({ type: 'LinearRegression', labelCol: 'spend' })).toEqual(['invoice']);
  });
});

test('trees tell 10,000 categories apart with no features given', async () => {
  const isMarked = (shop) => (shop * 7919) % 199 === 0;
  const rows = Array.from({ length: 100_000 }, (_, row) => `s${row % 10_000},${Number(isMarked(row % 10_000))}`);
  const { result, model } = await trainOn(`shop,y\n${rows.join('\n')}`, {
    model: { type: 'DecisionTreeClassifier', labelCol: 'y', maxDepth: 1 },
  });
  expect(result.warnings.filter((warning) => warning.includes('pooled'))).toEqual([]);
  const predicted = await model.predict(Array.from({ length: 10_000 }, (_, shop) => ({ shop: `s${shop}` })));
  expect(predicted.filter(({ prediction }, shop) => prediction !== Number(isMarked(shop)))).toEqual([]);
});

test('a forest takes more categories than it has bins, and warns of an id', async () => {
  const rows = Array.from({ length: 1040 }, (_, row) => ({
    state: `s${row % 52}`,
    id: `row-${row}`,
    y: ((row % 52) * 7) % 3 === 0 ? 1 : 0,
  }));
  const forest = { type: 'RandomForestClassifier', labelCol: 'y', featureSubsetStrategy: 'all' };
  const states = await trainOn(csvOf(rows).trim(), { model: { ...forest, maxBins: 32, excludeCols: ['id'] } });
  expect(states.result.metrics.accuracy).toBe(1);
  const withId = await trainOn(csvOf(rows).trim(), { model: { ...forest, maxBins: 64 } });
  expect(withId.result.warnings).toContainEqual(expect.stringMatching(/"id".*\bid\b/));
});

test.each([
  ['text', (row) => 'ab'[row % 2], 'GBTClassifier'],
  ['two numbers', (row) => (row % 2) + 0.5, 'GBTClassifier'],
  ['a few whole numbers', (row) => row % 5, 'GBTClassifier'],
  ['a few fractions', (row) => (row % 5) / 2, 'GBTRegressor'],
  ['many whole numbers', (row) => row % 30, 'GBTRegressor'],
])('the automatic model takes a label of %s as it should', async (_, label, type) => {
  const rows = Array.from({ length: 120 }, (_, x) => ({ x, y: label(x) }));
  const { result } = await trainOn(csvOf(rows).trim(), { model: { type: 'auto', labelCol: 'y' } });
  expect(result.model.type).toBe(type);
});
