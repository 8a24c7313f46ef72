import fc from 'fast-check';
import { expect, test } from 'vitest';
import { machineWith } from '../../kernels/wasm/machine.js';
import { treeHeadSchema } from '../../ml/trees/head.js';
import { treeScorer } from '../../ml/trees/scorer.js';
import { seededRandom } from '../support/random.js';
import { scoreRow } from '../twins/trees.js';
import { column, scalar, sparse } from './support.js';

const SLOTS = 6;
const ODD_VALUES = [Number.NaN, 0, -0, Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY, 2 ** 53, 1e-320];

function randomValue(random, spread) {
  return random.uniform() < 0.3 ? ODD_VALUES[random.integer(ODD_VALUES.length)] : random.integer(spread) / 2 - 1;
}

function randomHead(random, spread) {
  const link = ['identity', 'exp', 'logistic', 'softmax', 'normalize'][random.integer(5)];
  const outputs = link === 'softmax' || link === 'normalize' ? 3 : 1;
  const leafWidth = link === 'normalize' ? 3 : 1;
  const numericFrom = random.integer(3);
  const trees = column(1 + random.integer(12), () => {
    const nodes = [{}];
    for (let splits = random.integer([4, 60, 300][random.integer(3)]); splits > 0; splits--) {
      const leaves = nodes.filter((node) => !node.left);
      const slot = random.integer(SLOTS);
      const categories = slot < numericFrom ? column(random.integer(12), () => random.integer(spread / 2)) : undefined;
      const split = {
        left: nodes.length,
        slot,
        categories,
        threshold: randomValue(random, spread) || 0,
        missingLeft: random.integer(2),
      };
      Object.assign(leaves.at(random.uniform() < 0.4 ? -1 : random.integer(leaves.length)), split);
      nodes.push({}, {});
    }
    return nodes;
  });
  const nodes = trees.flat();
  const starts = (sizes) =>
    Int32Array.from([0, ...sizes], (_, at) => sizes.slice(0, at).reduce((sum, size) => sum + size, 0));
  return {
    type: 'trees',
    featureCount: SLOTS,
    base: Float64Array.from(column(outputs, random.uniform)),
    combine: random.uniform() < 0.5 ? 'sum' : 'mean',
    link,
    treeStarts: starts(trees.map((tree) => tree.length)),
    treeOutputs: Int32Array.from(trees, () => random.integer(outputs - leafWidth + 1)),
    leafWidth,
    children: Int32Array.from(nodes, (node) => node.left ?? 0),
    slots: Int32Array.from(nodes, (node) => node.slot ?? 0),
    rules: Uint8Array.from(nodes, (node) => (node.missingLeft ?? 0) + (node.categories ? 2 : 0)),
    thresholds: Float64Array.from(nodes, (node) => node.threshold ?? 0),
    categoryStarts: starts(nodes.map((node) => node.categories?.length ?? 0)),
    categories: Int32Array.from(nodes.flatMap((node) => node.categories ?? [])),
    values: Float64Array.from(column(nodes.length * leafWidth, random.uniform)),
    covers: new Float64Array(nodes.length),
    gains: new Float64Array(nodes.length),
  };
}

const denseBlocks = (rows) => column(SLOTS, (slot) => scalar(rows.map((row) => row[slot])));

function scoreRows(scorer, blocks, count) {
  const { prediction, probabilities } = scorer.score({ kind: 'vector', blocks }, count);
  return column(count, (row) => (probabilities.length > 0 ? probabilities.map((of) => of[row]) : [prediction[row]]));
}

test('a row scores as a plain walk does, with the same bits alone, in a batch and stored sparsely', () => {
  const property = fc.property(fc.nat(), fc.constantFrom(40, 2000), (seed, spread) => {
    const random = seededRandom(seed);
    const head = randomHead(random, spread);
    const scorer = treeScorer(treeHeadSchema.parse(head), machineWith(2));
    const rows = column(1 + random.integer(700), () => column(SLOTS, () => randomValue(random, spread)));
    const scores = scoreRows(scorer, denseBlocks(rows), rows.length);
    const errors = rows.flatMap((row, at) =>
      scoreRow(head, row).map((value, k) => Math.abs(scores[at][k] / value - 1)),
    );
    expect(Math.max(...errors)).toBeLessThan(1e-13);
    expect(scoreRows(scorer, [sparse(SLOTS, rows)], rows.length)).toEqual(scores);
    expect(rows.slice(0, 20).flatMap((row) => scoreRows(scorer, denseBlocks([row]), 1))).toEqual(scores.slice(0, 20));
  });
  fc.assert(property, { seed: 1, numRuns: 40 });
});

test('a head with one damaged number is refused, or else still scores as a plain walk does', () => {
  const fields = ['treeStarts', 'treeOutputs', 'children', 'slots', 'rules', 'categoryStarts', 'categories', 'values'];
  const damage = fc.oneof(fc.integer({ min: -2, max: 9 }), fc.integer(), fc.constant(Number.NaN));
  const outcomes = new Set();
  const property = fc.property(fc.nat(30), fc.constantFrom(...fields), fc.nat(), damage, (seed, field, at, value) => {
    const random = seededRandom(seed);
    const head = { ...randomHead(random, 40), link: 'normalize' };
    head[field][at % head[field].length] = value;
    const { success } = treeHeadSchema.safeParse(head);
    outcomes.add(success);
    if (!success) return;
    const row = column(SLOTS, () => randomValue(random, 40));
    const [scores] = scoreRows(treeScorer(head, machineWith(1)), denseBlocks([row]), 1);
    for (const [k, expected] of scoreRow(head, row).entries()) expect(scores[k]).toBeCloseTo(expected, 12);
  });
  fc.assert(property, { seed: 1, numRuns: 150 });
  expect(outcomes.size).toBe(2);
});

test.each([
  ['a loop', (head) => head.children.fill(1, 1, 2), /child out of place/],
  ['a child past its tree', (head) => head.children.fill(1e6, 0, 1), /child out of place/],
  ['a slot past the vector', (head) => head.slots.fill(SLOTS), /tests slot 6 of 6/],
  ['a missing array entry', (head) => Object.assign(head, { values: head.values.subarray(1) }), /differ in length/],
  ['an output that is not there', (head) => head.treeOutputs.fill(3), /does not exist/],
])('%s is refused by name', (_name, damage, message) => {
  const head = randomHead(seededRandom(3), 40);
  damage(head);
  expect(treeHeadSchema.safeParse(head).error.issues[0].message).toMatch(message);
});
