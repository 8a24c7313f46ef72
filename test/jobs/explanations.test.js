import { join } from 'node:path';
import { Field, FixedSizeList, Float64, Table, tableFromJSON, vectorFromArray } from 'apache-arrow';
import { expect, test } from 'vitest';
import { fit } from '../../apps/library/index.js';
import { emberlineJson } from '../support/cli.js';
import { folderWith } from '../support/folders.js';
import { csvOf, customers, readJsonLines } from '../support/tables.js';

const rows = customers(600);
const table = tableFromJSON(rows);
const INPUTS = ['region', 'age', 'usage'];
const sum = (values) => values.reduce((total, value) => total + value, 0);
const marginOf = ({ base, contributions }) => base + sum(Object.values(contributions));
const logOdds = ({ probability }) => Math.log(probability.yes / probability.no);

function train(model, labelCol, features) {
  const excludeCols = ['churned', 'spend', 'tier'].filter((name) => name !== labelCol);
  return fit(table, { features, model: { ...model, labelCol, excludeCols } });
}

test.each([
  [{ type: 'GBTClassifier', maxDepth: 7 }, 'churned', logOdds],
  [{ type: 'LogisticRegression' }, 'churned', logOdds],
  [{ type: 'LogisticRegression', family: 'multinomial' }, 'churned', logOdds],
  [{ type: 'RandomForestClassifier' }, 'churned', ({ probability }) => probability.yes],
  [{ type: 'GBTRegressor', lossType: 'poisson' }, 'spend', ({ prediction }) => Math.log(prediction)],
  [{ type: 'GBTRegressor', lossType: 'absolute' }, 'spend', ({ prediction }) => prediction],
  [{ type: 'RandomForestRegressor', maxDepth: 14 }, 'spend', ({ prediction }) => prediction],
  [{ type: 'DecisionTreeRegressor', maxDepth: 0 }, 'spend', ({ prediction }) => prediction],
  [{ type: 'LinearRegression' }, 'spend', ({ prediction }) => prediction],
])('the contributions of %o add up to its margin, and leave its scores as they were', async (spec, label, margin) => {
  const model = await train(spec, label);
  const asked = [...rows.slice(0, 100), { region: 'south', age: null, usage: 9 }];
  const explained = await model.predict(asked, { explain: true });
  expect(explained.map(({ explanation: _, ...scores }) => scores)).toEqual(await model.predict(asked));
  expect(Object.keys(explained[0].explanation.contributions)).toEqual(INPUTS);
  for (const each of explained) expect(marginOf(each.explanation)).toBeCloseTo(margin(each), 9);
});

test.each([
  ['GBTClassifier', Math.exp],
  ['LogisticRegression', Math.exp],
  ['RandomForestClassifier', (share) => share],
])('%s explains each of three classes, and a table gets the same numbers as rows', async (type, weightOf) => {
  const model = await train({ type }, 'tier');
  const explained = await model.predict(rows, { explain: true });
  for (const { probability, explanations } of explained.slice(0, 50)) {
    const total = sum(Object.values(explanations).map((each) => weightOf(marginOf(each))));
    expect(weightOf(marginOf(explanations.gold)) / total).toBeCloseTo(probability.gold, 9);
    if (type.startsWith('Random')) expect(total).toBeCloseTo(1, 6);
  }
  const scored = await model.transform(table, { explain: true });
  const columnOf = (name) => [...scored.getChild(name)];
  expect(columnOf('base_value_silver')).toEqual(explained.map(({ explanations }) => explanations.silver.base));
  expect(columnOf('contribution_gold_age')).toEqual(explained.map((row) => row.explanations.gold.contributions.age));
});

test('a linear contribution is the effect of moving the column from its training mean', async () => {
  const model = await train({ type: 'LinearRegression' }, 'spend');
  const meanOf = (name) => sum(rows.map((row) => row[name])) / rows.length;
  const [row] = rows;
  const [own, moved] = await model.predict([row, { ...row, usage: meanOf('usage') }], { explain: true });
  const elsewhere = await model.predict(rows.map(({ region }) => ({ ...row, region })));
  const { base, contributions } = own.explanation;
  expect(base).toBeCloseTo(meanOf('spend'), 6);
  expect(contributions.usage).toBeCloseTo(own.prediction - moved.prediction, 9);
  expect(contributions.region).toBeCloseTo(own.prediction - sum(elsewhere.map((each) => each.prediction)) / 600, 9);
});

test('columns share what a feature made from both contributes, and a skipped row has no explanation', async () => {
  const model = await train({ type: 'GBTRegressor' }, 'spend', [
    { type: 'StringIndexer', inputCol: 'region', outputCol: 'place', handleInvalid: 'skip' },
    { type: 'Interaction', inputCols: ['age', 'usage'], outputCol: 'both' },
    { type: 'VectorAssembler', inputCols: ['both', 'place'], outputCol: 'features' },
  ]);
  const [skipped, kept] = await model.predict([{ ...rows[0], region: 'south' }, rows[0]], { explain: true });
  expect(skipped).toEqual({ prediction: null, explanation: null });
  expect(kept.explanation.contributions.age).toBe(kept.explanation.contributions.usage);
  expect(marginOf(kept.explanation)).toBeCloseTo(kept.prediction, 9);
  expect(await model.predict([], { explain: true })).toEqual([]);
});

test('a model that takes a ready vector is explained slot by slot', async () => {
  const vectors = rows.map(({ age, usage }) => [age, 1, usage]);
  const features = vectorFromArray(vectors, new FixedSizeList(3, new Field('item', new Float64())));
  const ready = new Table({ features, label: table.getChild('spend') });
  const model = await fit(ready, { model: { type: 'GBTRegressor' } });
  const [{ explanation, prediction }] = await model.predict([{ features: vectors[0] }], { explain: true });
  expect(Object.keys(explanation.contributions)).toEqual(['features_0', 'features_1', 'features_2']);
  expect(explanation.contributions.features_1).toBe(0);
  expect(marginOf(explanation)).toBeCloseTo(prediction, 9);
});

test('score --explain writes what the library gives', async () => {
  const model = await train({ type: 'GBTClassifier' }, 'churned');
  const cwd = folderWith({ 'rows.csv': csvOf(rows) });
  await model.save(join(cwd, 'model'));
  await emberlineJson(['score', 'model', 'rows.csv', '--out', 'why.jsonl', '--explain'], { cwd });
  const written = readJsonLines(join(cwd, 'why.jsonl')).map((row) => ({
    base: row.base_value,
    contributions: Object.fromEntries(INPUTS.map((name) => [name, row[`contribution_${name}`]])),
  }));
  expect(written).toEqual((await model.predict(rows, { explain: true })).map(({ explanation }) => explanation));
});
