import { blockWidth, type OneHotBlock, type SparseBlock, type VectorColumn } from '../../../../data/batch/column.js';
import type { VectorField } from '../../../../data/batch/field.js';
import { forEachValue, rankAmong } from '../../../../kernels/features.js';
import { EmberlineError } from '../../../../spec/errors.js';
import { formatCount } from '../../../../spec/text/wording.js';
import { describeSlot } from '../../../core/describe-slot.js';
import type { HeadScorer, RawScorer, Scores } from '../../../core/head.js';
import type { LinearHead, LinearTerms } from './head.js';

/** Tables of coefficients by slot may have this many cells. Past it, slots are searched for. */
const MOST_TABLE_CELLS = 2 ** 24;

export function linearScorer(head: LinearHead, field?: VectorField): HeadScorer {
  const marginsOf = linearMargins(head, field);
  return {
    score(features, rows) {
      const margins = marginsOf(features, rows);
      if (head.link === 'identity') return { prediction: margins[0], probabilities: [] };
      return head.link === 'logistic' ? logistic(margins[0]) : softmax(margins);
    },
  };
}

/** Of two classes with one margin, the first has minus that margin. */
export function classMargins(head: LinearTerms, field?: VectorField): RawScorer {
  const marginsOf = linearMargins(head, field);
  return (features, rows) => {
    const margins = marginsOf(features, rows);
    return margins.length === 1 ? [margins[0].map((margin) => -margin), margins[0]] : margins;
  };
}

export function requireWidth(features: VectorColumn, featureCount: number): void {
  const width = features.blocks.reduce((sum, block) => sum + blockWidth(block), 0);
  if (width === featureCount) return;
  throw new EmberlineError(
    'BAD_VALUE',
    `The model takes ${formatCount(featureCount)} features, but the rows have ${formatCount(width)}. ` +
      'Give it vectors of the size that it was trained on.',
  );
}

/**
 * A margin is the sum of its products in slot order, then the intercept. A product with 0 changes no bit of it, so
 * the form of the blocks does not matter. `field` serves only to name columns in errors.
 */
export function linearMargins(
  head: LinearTerms,
  field?: VectorField,
): (features: VectorColumn, rows: number) => Float64Array[] {
  const tabled = head.featureCount * head.intercepts.length <= MOST_TABLE_CELLS;
  const tables = Array.from(head.intercepts, (_, margin) => (tabled ? coefficientsBySlot(head, margin) : undefined));
  return (features, rows) => {
    requireWidth(features, head.featureCount);
    return tables.map((table, margin) => {
      const sums = table ? sumByTable(table, features, rows) : sumBySearch(head, margin, features, rows);
      const intercept = head.intercepts[margin];
      for (let row = 0; row < rows; row++) {
        if (!Number.isFinite(sums[row])) throw unscorable(features, row, field);
        sums[row] += intercept;
      }
      return sums;
    });
  };
}

export function coefficientsBySlot(
  { featureCount, slots, coefficients, intercepts }: LinearTerms,
  margin: number,
): Float64Array {
  const table = new Float64Array(featureCount);
  for (let at = 0; at < slots.length; at++) table[slots[at]] = coefficients[at * intercepts.length + margin];
  return table;
}

function sumByTable(table: Float64Array, features: VectorColumn, rows: number): Float64Array {
  const sums = new Float64Array(rows);
  let first = 0;
  for (const block of features.blocks) {
    if (block.kind === 'scalar') addScalar(sums, block.values, table[first]);
    else if (block.kind === 'oneHot') addOneHot(sums, block, table, first);
    else addSparse(sums, block, table, first);
    first += blockWidth(block);
  }
  return sums;
}

function addScalar(sums: Float64Array, values: ArrayLike<number>, coefficient: number): void {
  for (let row = 0; row < sums.length; row++) sums[row] += coefficient * values[row];
}

function addOneHot(sums: Float64Array, { codes, scales }: OneHotBlock, table: Float64Array, first: number): void {
  if (scales) {
    for (let row = 0; row < sums.length; row++) {
      if (codes[row] >= 0) sums[row] += table[first + codes[row]] * scales[codes[row]];
    }
    return;
  }
  for (let row = 0; row < sums.length; row++) if (codes[row] >= 0) sums[row] += table[first + codes[row]];
}

function addSparse(sums: Float64Array, block: SparseBlock, table: Float64Array, first: number): void {
  const { rowStarts, indices, values } = block;
  for (let row = 0; row < sums.length; row++) {
    let sum = sums[row];
    for (let at = rowStarts[row], end = rowStarts[row + 1]; at < end; at++)
      sum += table[first + indices[at]] * values[at];
    sums[row] = sum;
  }
}

function sumBySearch(head: LinearTerms, margin: number, features: VectorColumn, rows: number): Float64Array {
  const { slots, coefficients, intercepts } = head;
  const sums = new Float64Array(rows);
  for (let row = 0; row < rows; row++) {
    forEachValue(features.blocks, row, (slot, value) => {
      const at = rankAmong(slots, slot);
      sums[row] += (slots[at] === slot ? coefficients[at * intercepts.length + margin] : 0) * value;
    });
  }
  return sums;
}

/** Writes over `margins`. */
export function logistic(margins: Float64Array): Scores {
  const prediction = new Float64Array(margins.length);
  const negative = new Float64Array(margins.length);
  for (let row = 0; row < margins.length; row++) {
    // Neither probability is a difference, so both keep their precision near 0.
    const odds = Math.exp(-margins[row]);
    const positive = 1 / (1 + odds);
    negative[row] = odds > 2 ** 60 ? 1 : odds * positive;
    margins[row] = positive;
    prediction[row] = Number(positive > negative[row]);
  }
  return { prediction, probabilities: [negative, margins] };
}

/** Writes over `margins`. */
export function softmax(margins: Float64Array[]): Scores {
  const prediction = new Float64Array(margins[0].length);
  for (let row = 0; row < prediction.length; row++) {
    let best = 0;
    for (let k = 1; k < margins.length; k++) if (margins[k][row] > margins[best][row]) best = k;
    const largest = margins[best][row];
    let total = 0;
    for (const values of margins) {
      // The comparison keeps an infinite margin from being subtracted from itself.
      values[row] = values[row] === largest ? 1 : Math.exp(values[row] - largest);
      total += values[row];
    }
    for (const values of margins) values[row] /= total;
    prediction[row] = best;
  }
  return { prediction, probabilities: margins };
}

function unscorable(features: VectorColumn, row: number, field: VectorField | undefined): EmberlineError {
  let worst = { slot: 0, value: 0 };
  forEachValue(features.blocks, row, (slot, value) => {
    if (Number.isFinite(worst.value) && !(Math.abs(value) <= Math.abs(worst.value))) worst = { slot, value };
  });
  const place = `In row ${formatCount(row + 1)} of the batch, the feature ${describeSlot(field, worst.slot)}`;
  return new EmberlineError(
    'BAD_VALUE',
    Number.isNaN(worst.value)
      ? `${place} is missing, and a linear model needs every value. Give it one, or train with an Imputer stage.`
      : `${place} is ${worst.value}, which is too large for a linear model to score. Mend or leave out the row.`,
  );
}
