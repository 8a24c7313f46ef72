import type { NumberColumn, TextColumn } from '../../data/batch/column.js';
import type { Field, NumberField, TextField } from '../../data/batch/field.js';
import { doubleColumn, toDoubles } from '../../data/batch/numbers.js';
import { decodeEntries } from '../../data/batch/text.js';
import { EmberlineError } from '../../spec/errors.js';
import { formatCount, plural, quoted } from '../../spec/text/wording.js';
import type { Pass, Shared } from '../passes/pass.js';
import { MOST_CLASSES } from './classes.js';
import { readColumns } from './read-columns.js';
import type { FittedStages } from './recipe.js';

export type LabelField = TextField | (NumberField & { type: Exclude<NumberField['type'], 'DATE' | 'TIMESTAMP'> });

export interface LabelTally {
  value: number | string;
  rows: number;
  weight: number;
}

export interface LabelSummary {
  rows: number;
  /** Null, NaN or infinite. */
  unusableLabels: number;
  /** Null, NaN, infinite or negative. */
  unusableWeights: number;
  weight: number;
  /** Every distinct label, or null where there are more than MOST_CLASSES. */
  tallies: LabelTally[] | null;
}

interface LabelRequest {
  staging: Shared<FittedStages>;
  /** Without it, only the rows and weights are counted. */
  labelCol?: string;
  weightCol?: string;
}

export function isUsableWeight(weight: number): boolean {
  return weight >= 0 && weight < Number.POSITIVE_INFINITY;
}

export const labelPass: Pass<LabelRequest, LabelSummary> = {
  name: 'labels',
  isCacheable: true,
  runsOnThreads: true,
  async run({ staging, labelCol, weightCol }, shard, add) {
    const wanted = [labelCol, weightCol].filter((name) => name !== undefined);
    for await (const { index, batch } of readColumns(shard, await shard.get(staging), wanted, 'train')) {
      const weights = weightCol === undefined ? null : toDoubles(batch.columns.get(weightCol) as NumberColumn);
      const labels = labelCol === undefined ? doubleColumn(new Float64Array(batch.rows)) : batch.columns.get(labelCol);
      add(index, summarize(labels as NumberColumn | TextColumn, weights, batch.rows));
    }
  },
  merge: (left, right) => ({
    rows: left.rows + right.rows,
    unusableLabels: left.unusableLabels + right.unusableLabels,
    unusableWeights: left.unusableWeights + right.unusableWeights,
    weight: left.weight + right.weight,
    tallies: left.tallies && right.tallies && joinTallies([...left.tallies, ...right.tallies]),
  }),
};

function joinTallies(tallies: LabelTally[]): LabelTally[] | null {
  const joined = new Map<number | string, LabelTally>();
  for (const { value, rows, weight } of tallies) {
    const before = joined.get(value) ?? { rows: 0, weight: 0 };
    joined.set(value, { value, rows: before.rows + rows, weight: before.weight + weight });
  }
  return joined.size > MOST_CLASSES ? null : [...joined.values()];
}

/** A code for each row (-1 when unusable) and the value of each code, or no values where there are too many. */
function encode(column: NumberColumn | TextColumn): { codes: Int32Array; values: (number | string)[] | null } {
  if (column.kind === 'text') return { codes: column.codes, values: decodeEntries(column.entries) };
  const numbers = toDoubles(column);
  const codes = new Int32Array(numbers.length);
  // Small whole numbers are their own codes, which spares the usual labels a lookup.
  const values = Array.from({ length: 64 }, (_, value) => value);
  const codeOf = new Map<number, number>();
  for (let row = 0; row < numbers.length; row++) {
    const value = numbers[row];
    if (value === (value & 63)) codes[row] = value;
    else if (!Number.isFinite(value)) codes[row] = -1;
    else if (codeOf.size <= MOST_CLASSES) {
      if (!codeOf.has(value)) codeOf.set(value, values.push(value) - 1);
      codes[row] = codeOf.get(value) as number;
    }
  }
  return { codes, values: codeOf.size > MOST_CLASSES ? null : values };
}

function summarize(column: NumberColumn | TextColumn, weights: Float64Array | null, rows: number): LabelSummary {
  const { codes, values } = encode(column);
  const size = (values?.length ?? MOST_CLASSES + 65) + 1;
  // Cell 0 counts the unusable rows.
  const counts = new Int32Array(size);
  for (let row = 0; row < rows; row++) counts[codes[row] + 1]++;
  const sums = weights ? new Float64Array(size) : Float64Array.from(counts);
  let unusableWeights = 0;
  for (let row = 0; weights && row < rows; row++) {
    if (isUsableWeight(weights[row])) sums[codes[row] + 1] += weights[row];
    else unusableWeights++;
  }
  const tallies = values?.map((value, code) => ({ value, rows: counts[code + 1], weight: sums[code + 1] }));
  return {
    rows,
    unusableLabels: counts[0],
    unusableWeights,
    weight: sums.reduce((total, sum) => total + sum, 0),
    tallies: tallies ? joinTallies(tallies.filter((tally) => tally.rows > 0)) : null,
  };
}

export function labelError(field: Field, problem: string): EmberlineError {
  return new EmberlineError('BAD_LABEL', `The label ${quoted(field.name)} ${problem}`);
}

export function requireLabelField(field: Field): LabelField {
  if (field.kind === 'text' || (field.kind === 'number' && field.type !== 'DATE' && field.type !== 'TIMESTAMP')) {
    return field as LabelField;
  }
  const holds = field.kind === 'number' ? 'dates' : 'lists';
  throw labelError(field, `holds ${holds}. Derive a number, text or boolean from it in an etl step.`);
}

export function requireUsable(
  field: LabelField | undefined,
  summary: LabelSummary,
  weightCol: string | undefined,
): void {
  const { rows, unusableLabels, unusableWeights } = summary;
  if (rows === 0) {
    throw new EmberlineError('NO_INPUT', 'The feature stages skipped every training row. Loosen their filters.');
  }
  if (field && unusableLabels > 0) {
    throw labelError(
      field,
      `is missing or not finite in ${formatCount(unusableLabels)} of ${plural(rows, 'training row')}. ` +
        'Fill it in, or leave such rows out with a WHERE in an etl step (--where, for `emberline train`).',
    );
  }
  if (unusableWeights > 0 || summary.weight === 0) {
    const problem =
      unusableWeights > 0 ? `missing, negative or infinite in ${plural(unusableWeights, 'row')}` : '0 in every row';
    throw new EmberlineError(
      'BAD_VALUE',
      `The weight ${quoted(weightCol ?? '')} is ${problem}. Mend it in an etl step.`,
    );
  }
}
