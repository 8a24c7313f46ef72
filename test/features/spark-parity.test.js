import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { vectorSize } from '../../data/batch/field.js';
import { sparseValues, widthOf } from '../../data/batch/lists.js';
import { rowsToBatch } from '../../data/batch/rows.js';
import { fittedStageSchema } from '../../ml/features/stage-table.js';
import { ENGLISH_STOP_WORDS } from '../../ml/features/values/english-stop-words.js';
import { EmberlineError } from '../../spec/errors.js';
import { stageSchema } from '../../spec/stages/index.js';
import { compile, fieldsOf, fitStages, transformRows, valuesOf } from './support.js';

const [table, ...cases] = readFileSync(new URL('../fixtures/features/spark.jsonl', import.meta.url), 'utf8')
  .trim()
  .split('\n')
  .map((line) => JSON.parse(line, (_, value) => (value === 'NaN' ? Number.NaN : value)));

const TYPES = {
  int: 'INTEGER',
  string: 'text',
  bigint: 'BIGINT',
  float: 'FLOAT',
  boolean: 'BOOLEAN',
  double: 'DOUBLE',
};
const types = Object.fromEntries(Object.entries(table.types).map(([name, type]) => [name, TYPES[type]]));
const asObjects = (rows) => rows.map((row) => Object.fromEntries(Object.keys(types).map((name, i) => [name, row[i]])));
const [train, odd] = [asObjects(table.train), asObjects(table.odd)];

/** The last stage is given as Spark fitted it where it picks signs or orders ties by chance. */
async function fitCase({ stages, components, selectedFeatures, vocabulary }) {
  const { type, k } = stages.at(-1);
  const columns = { type, inputCol: 'v', outputCol: 'out' };
  const given = components
    ? { ...columns, k, components: Float64Array.from(components) }
    : selectedFeatures && { ...columns, selectedFeatures };
  const fitted = await fitStages({ stages: given ? stages.slice(0, -1) : stages, types, rows: train });
  if (given) fitted.stages.push(fittedStageSchema.parse(given));
  if (vocabulary) {
    const ours = fitted.stages.at(-1);
    const count = (word) =>
      train.flatMap((row) => row.text.split(/[ \t-\r]+/)).filter((token) => token === word).length;
    expect(ours.vocabulary.toSorted()).toEqual(vocabulary.toSorted());
    expect(ours.vocabulary.map(count)).toEqual(vocabulary.map(count));
    ours.vocabulary = vocabulary;
  }
  return fitted;
}

function cellsOf(column, rows, field) {
  if (column.kind !== 'vector') return valuesOf(column, rows);
  expect(widthOf(column)).toBe(vectorSize(field));
  const { rowStarts, indices, values } = sparseValues(column, rows);
  return Array.from({ length: rows }, (_, row) => ({
    size: widthOf(column),
    slots: [...indices.subarray(rowStarts[row], rowStarts[row + 1])]
      .map((index, i) => [index, values[rowStarts[row] + i]])
      .filter(([, value]) => !(Math.abs(value) < 1e-13)),
  }));
}

async function run(fitted, show, batches) {
  const wanted = ['id', ...show.map((name) => (name === 'label' ? fitted.labelCol : name))];
  const { transform, fields } = await compile(fitted, wanted, { training: true });
  const rows = [];
  for (const given of batches) {
    const { batch } = await transform(rowsToBatch(given, fitted.input));
    const columns = wanted.map((name, i) => cellsOf(batch.columns.get(name), batch.rows, fields[i]));
    for (let row = 0; row < batch.rows; row++) rows.push(columns.map((cells) => cells[row]));
  }
  return rows;
}

/** Spark's null number is our NaN, and a long that JSON holds as text is compared as a double. */
function near(value, ours) {
  if (Array.isArray(value)) return value.map((item, i) => near(item, ours?.[i]));
  if (value?.slots) {
    const slots = value.slots.filter(([, amount]) => !(Math.abs(amount) < 1e-13));
    return { size: value.size, slots: near(slots, ours?.slots) };
  }
  if (typeof ours !== 'number') return value;
  const number = Number(value ?? Number.NaN);
  return Math.abs(number - ours) <= 1e-12 * Math.abs(number) ? ours : number;
}

const nameOf = ({ stages }) =>
  stages.map(({ type, ...settings }, i) => (i < stages.length - 2 ? type : type + JSON.stringify(settings))).join(' ');

test.each(cases.map((each) => [nameOf(each), each]))("gives Spark's output: %s", async (_, each) => {
  const rows = each.odd ? [...train, ...odd] : train;
  if (each.rows === 'fails') {
    await expect(fitCase(each).then((fitted) => run(fitted, each.show, [rows]))).rejects.toThrow(EmberlineError);
    return;
  }
  const fitted = await fitCase(each);
  const together = await run(fitted, each.show, [rows]);
  expect(together).toEqual(near(each.rows, together));
  const alone = await run(fitted, each.show, [[], ...rows.map((row) => [row])]);
  expect(alone).toEqual(together);
});

test('the fixture has a case that Spark ran to the end for every stage', () => {
  const covered = new Set(
    cases.filter(({ rows }) => rows !== 'fails').flatMap(({ stages }) => stages.map(({ type }) => type)),
  );
  expect(stageSchema.options.map((option) => option.shape.type.value).filter((type) => !covered.has(type))).toEqual([]);
});

test("the default stop words are Spark's", () => {
  expect(ENGLISH_STOP_WORDS.toSorted()).toEqual(table.stopWords.toSorted());
});

test('the spark2 hash is the one that Spark used before 3.0', async () => {
  const stage = {
    type: 'HashingTF',
    inputCol: 'w',
    outputCol: 'features',
    numFeatures: 1000,
    binary: false,
    hash: 'spark2',
  };
  const rows = table.oldHashOf1000.map(([term]) => ({ w: [term] }));
  const { values } = await transformRows({ stages: [stage], input: fieldsOf({ w: 'tokens' }) }, rows);
  expect(values.map((vector) => vector.indexOf(1))).toEqual(table.oldHashOf1000.map(([, index]) => index));
});
