import { z } from 'zod';
import { NUMBER_ARRAYS, type NumberColumn, type NumberType } from '../../../data/batch/column.js';
import type { NumberField } from '../../../data/batch/field.js';
import { doubleColumn, toDoubles, toScalarBlock } from '../../../data/batch/numbers.js';
import { EmberlineError } from '../../../spec/errors.js';
import type { SpecOf } from '../../../spec/stages.js';
import { pairsOf } from '../../../spec/stages-common.js';
import { quoted } from '../../../spec/wording.js';
import { addNote } from '../notes.js';
import { anyNumber, oneToOne } from '../saved.js';
import { originOf, refuseTemporal, sourcesOf } from '../scope.js';
import { allFitted, type Binding, type FitScope, type Scope } from '../stage.js';
import { noValues, quantiles } from '../values/quantiles.js';

export const schema = z.strictObject({
  type: z.literal('Imputer'),
  ...oneToOne,
  /** Null and NaN are always missing; this is too. */
  missingValue: anyNumber,
  surrogate: z.number(),
  /** Set when the user did not ask for it. The surrogate is then not cut to the column's type, and uses are noted. */
  automatic: z.literal(true).optional(),
});
type Fitted = z.infer<typeof schema>;

export function bind({ type, inputCol, outputCol, missingValue, surrogate, automatic }: Fitted, scope: Scope): Binding {
  const input = refuseTemporal(scope.field(inputCol, 'number'), type);
  const outputType = automatic || input.type === 'BOOLEAN' ? 'DOUBLE' : input.type;
  return {
    inputs: [input],
    outputs: [{ kind: 'number', type: outputType, name: outputCol, sources: sourcesOf(input) }],
    apply([given], _rows, notes) {
      const column = given as NumberColumn;
      const { values } = toScalarBlock(column);
      const count = countMissing(values, missingValue);
      // An automatic one feeds the assembler, which takes the narrower type as it is.
      if (count === 0 && (automatic || column.type === outputType)) return { columns: [column] };
      if (automatic) addNote(notes, { kind: 'filled', column: originOf(input), count });
      return { columns: [filled(column, outputType, missingValue, surrogate)] };
    },
  };
}

function countMissing(values: Float64Array | Float32Array | Int32Array, missingValue: number): number {
  if (values instanceof Int32Array && Number.isNaN(missingValue)) return 0;
  let count = 0;
  for (let row = 0; row < values.length; row++) if (Number.isNaN(values[row]) || values[row] === missingValue) count++;
  return count;
}

/** As in Spark, an integer column gets the surrogate without its fraction. */
function filled(column: NumberColumn, type: NumberType, missingValue: number, surrogate: number): NumberColumn {
  const doubles = toDoubles(column);
  if (type === 'BIGINT') {
    const values = (column.values as BigInt64Array).slice();
    const fill = BigInt(Math.trunc(surrogate));
    for (let row = 0; row < doubles.length; row++) {
      if (Number.isNaN(doubles[row]) || doubles[row] === missingValue) values[row] = fill;
    }
    return { kind: 'number', type, values, nulls: null };
  }
  const values = new Float64Array(doubles.length);
  for (let row = 0; row < values.length; row++) {
    values[row] = Number.isNaN(doubles[row]) || doubles[row] === missingValue ? surrogate : doubles[row];
  }
  if (type !== 'INTEGER' && type !== 'FLOAT') return doubleColumn(values);
  return { kind: 'number', type, values: new NUMBER_ARRAYS[type](values), nulls: null };
}

export function fit(spec: SpecOf<'Imputer'>, scope: FitScope): Fitted[] | undefined {
  const missingValue = Number(spec.missingValue);
  return allFitted(
    pairsOf(spec).map((pair): Fitted | undefined => {
      const field = refuseTemporal(scope.field(pair.inputCol, 'number'), spec.type);
      const found = STRATEGIES[spec.strategy](scope, field, missingValue);
      if (!found) return undefined;
      if (found.length === 0) throw noValues(field, spec.type);
      if (Number.isFinite(found[0])) return { type: spec.type, ...pair, missingValue, surrogate: found[0] };
      throw new EmberlineError(
        'BAD_VALUE',
        `The ${spec.strategy} of the column ${quoted(originOf(field))} is not finite, since it holds infinite values. ` +
          'Make those null in an etl step, or give the Imputer missingValue: Infinity.',
      );
    }),
  );
}

/** Each gives a list of the one surrogate, or an empty list for a column with no values. */
type Strategy = (scope: FitScope, field: NumberField, missingValue: number) => number[] | undefined;

const STRATEGIES: Record<SpecOf<'Imputer'>['strategy'], Strategy> = {
  mean(scope, field, missingValue) {
    const summary = scope.tally('numbers', field, { missingValue });
    if (!summary) return undefined;
    return summary.infinite > 0 ? [Number.NaN] : summary.count > 0 ? [summary.mean] : [];
  },
  median: (scope, field, missingValue) => quantiles(scope, field, [0.5], missingValue),
  /** The smallest of the commonest values. */
  mode(scope, field, missingValue) {
    const cells = scope.tally('valueCells', field, { missingValue, exact: true });
    if (!cells) return undefined;
    const most = cells.counts.reduce((high, count) => Math.max(high, count), 0);
    return most === 0 ? [] : [cells.lows[cells.counts.indexOf(most)]];
  },
};
