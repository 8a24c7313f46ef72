import { createHash } from 'node:crypto';
import { machineWith } from '../../kernels/wasm/machine.js';
import { trees } from '../../ml/estimators/trees/index.js';
import { treeHeadSchema } from '../../ml/estimators/trees/model/head.js';
import { treeScorer } from '../../ml/estimators/trees/model/scorer.js';
import { modelSchema } from '../../spec/models/index.js';
import { packPlain } from '../../spec/plain.js';
import { fitExamples } from '../support/examples.js';
import { seededRandom } from '../support/random.js';

export const scalar = (values) => ({ kind: 'scalar', values: Float64Array.from(values) });
export const column = (rows, valueOfRow) => Array.from({ length: rows }, (_, row) => valueOfRow(row));
export const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
export const digestOf = (value) => createHash('sha256').update(packPlain(value)).digest('hex');

export function group(name, { width = 1, levels } = {}) {
  return { name, sources: [name], width, levels: levels && column(levels, String) };
}

/** `rows` lists each row's values, of which the zeros are left out. */
export function sparse(width, rows) {
  const entries = rows.map((row) => Object.entries(row).filter(([, value]) => value !== 0));
  const rowStarts = new Int32Array(rows.length + 1);
  entries.forEach((row, at) => {
    rowStarts[at + 1] = rowStarts[at] + row.length;
  });
  const indices = Int32Array.from(entries.flat(), ([index]) => Number(index));
  return { kind: 'sparse', width, rowStarts, indices, values: Float64Array.from(entries.flat(), ([, value]) => value) };
}

export async function fitTrees(model, data, options) {
  const spec = modelSchema.parse(model);
  const { result, ...about } = await fitExamples((problem) => trees.learner(spec, problem), data, options);
  const scorer = treeScorer(treeHeadSchema.parse(result.head), machineWith(1));
  const score = (blocks = data.blocks, rows = blocks[0].values?.length ?? data.labels.length) =>
    scorer.score({ kind: 'vector', blocks }, blocks[0].kind === 'sparse' ? blocks[0].rowStarts.length - 1 : rows);
  return { ...result, ...about, score };
}

/** Generated: every kind of block, missing values, and 300 categories. `signal` is what the features decide. */
export function mixedTable(rows, seed = 1) {
  const random = seededRandom(seed);
  const x = column(rows, () => random.normal());
  const holey = column(rows, () => (random.uniform() < 0.2 ? Number.NaN : random.uniform()));
  const small = column(rows, () => random.integer(4));
  const many = column(rows, () => Math.floor(300 * random.uniform() ** 2));
  const codes = Int32Array.from(column(rows, () => random.integer(9) - 1));
  const words = column(rows, () => ({ [random.integer(30) * 8000]: 1 + random.integer(3), 262143: random.uniform() }));
  const signal = column(rows, (row) => {
    const categories = (small[row] === 2 ? 1 : 0) + (many[row] % 3) / 2 + (codes[row] === 3 ? 1.5 : 0);
    return x[row] + (Number.isNaN(holey[row]) ? 1 : -holey[row]) + categories + (words[row][8000] ?? 0);
  });
  return {
    blocks: [
      { kind: 'scalar', values: Float32Array.from(x) },
      scalar(holey),
      { kind: 'scalar', values: Int32Array.from(small) },
      scalar(many),
      { kind: 'oneHot', width: 8, codes, scales: null },
      sparse(2 ** 18, words),
    ],
    groups: [
      group('x'),
      group('holey'),
      group('small', { levels: 4 }),
      group('many', { levels: 300 }),
      group('hot', { width: 8 }),
      group('words', { width: 2 ** 18 }),
    ],
    signal,
    noisy: signal.map((value) => value + random.normal() / 2),
    weights: column(rows, () => random.integer(4) * random.uniform()),
  };
}
