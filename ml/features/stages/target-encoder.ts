import { z } from 'zod';
import type { NumberColumn, TextColumn } from '../../../data/batch/column.js';
import type { Field } from '../../../data/batch/field.js';
import { doubleColumn } from '../../../data/batch/numbers.js';
import { EmberlineError } from '../../../spec/errors.js';
import { pairsOf } from '../../../spec/stages/common.js';
import type { SpecOf } from '../../../spec/stages/index.js';
import { quoted } from '../../../spec/text/wording.js';
import { addNote } from '../notes.js';
import { distinctTexts, finiteDoubles, oneToOne } from '../saved.js';
import { originOf, refuseTemporal, sourcesOf } from '../scope.js';
import { allFitted, type Binding, type FitScope, type Scope } from '../stage.js';
import { foldFinder, type LabelSums } from '../tallies/label-sums.js';
import { asText } from '../values/as-text.js';
import { LabelLookup } from '../values/label-lookup.js';
import { orderedLabels } from './string-indexer.js';

export const schema = z
  .strictObject({
    type: z.literal('TargetEncoder'),
    ...oneToOne,
    categories: distinctTexts,
    /** For a null, then for each category, then for any other value. */
    encodings: finiteDoubles,
    /** Whether a training row had a null. If none did, a null is treated as an unseen value. */
    knowsNull: z.boolean(),
    handleInvalid: z.enum(['error', 'keep']).optional(),
    /** While training only: for each fold, the encodings that the other folds give. */
    folds: z.strictObject({ seed: z.int(), encodings: z.array(finiteDoubles) }).optional(),
  })
  .refine(({ categories, encodings }) => encodings.length === categories.length + 2, 'has encodings of another length');
type TargetEncoder = z.infer<typeof schema>;
type Spec = SpecOf<'TargetEncoder'>;

export function bind(stage: TargetEncoder, scope: Scope): Binding {
  const { categories, encodings, knowsNull, folds } = stage;
  const input = scope.field(stage.inputCol, 'text', 'number');
  const column = originOf(input);
  let lookup: LabelLookup | undefined;
  return {
    inputs: [input],
    outputs: [{ kind: 'number', type: 'DOUBLE', name: stage.outputCol, sources: sourcesOf(input) }],
    apply([given], rows, notes, trainingKeys) {
      lookup ??= new LabelLookup(categories, true);
      const text = asText(given as TextColumn | NumberColumn);
      const { values, nulls, unknown, example } = lookup.indices(text, { unknown: categories.length, nulls: -1 });
      const unseen = unknown + (knowsNull ? 0 : nulls);
      if (unseen > 0 && stage.handleInvalid === 'error') {
        throw new EmberlineError(
          'BAD_VALUE',
          `Column ${quoted(column)} gives ${example === undefined ? 'a null' : quoted(example)}, which training did ` +
            'not see, and its TargetEncoder has handleInvalid "error". Mend the value, or train with "keep".',
        );
      }
      addNote(notes, { kind: 'averaged', column, count: unseen, example });
      if (folds && trainingKeys) {
        const foldOf = foldFinder({ count: folds.encodings.length, seed: folds.seed });
        for (let row = 0; row < rows; row++) values[row] = folds.encodings[foldOf(trainingKeys[row])][values[row] + 1];
      } else {
        for (let row = 0; row < rows; row++) values[row] = encodings[values[row] + 1];
      }
      return { columns: [doubleColumn(values)] };
    },
  };
}

/** Each category's mean label, blended with the overall mean, from every fold but `without`. */
function encodingsOf({ categories, cells }: LabelSums, { numFolds, smoothing }: Spec, without = -1): Float64Array {
  const [rows, sums] = [0, 1].map(() => new Float64Array(categories.length + 2));
  for (let cell = 0; 2 * cell < cells.length; cell++) {
    if (cell % numFolds === without) continue;
    rows[Math.floor(cell / numFolds)] += cells[2 * cell];
    sums[Math.floor(cell / numFolds)] += cells[2 * cell + 1];
  }
  const [allRows, allSums] = [rows, sums].map((values) => values.reduce((total, value) => total + value));
  const overall = allRows > 0 ? allSums / allRows : 0;
  return rows.map((count, at) => (count > 0 ? (sums[at] + smoothing * overall) / (count + smoothing) : overall));
}

function badLabel(label: Field, holds: string, mend: string): EmberlineError {
  return new EmberlineError('BAD_LABEL', `TargetEncoder's label ${quoted(label.name)} holds ${holds}. ${mend}`);
}

/** Of a text label's two values, the rarer counts as 1. Undefined until they are counted. */
function codingOf(label: Field, scope: FitScope): { one?: string } | undefined {
  if (label.kind !== 'text') return {};
  const counts = scope.tally('categories', label, { keepAtMost: 3 });
  if (!counts) return undefined;
  const values = orderedLabels(counts, 'frequencyDesc');
  if (values.length <= 2) return { one: values.at(-1)?.label };
  throw badLabel(label, 'more than two classes', 'Set its labelCol to a column that is true for one of them.');
}

export function fit(spec: Spec, scope: FitScope): TargetEncoder[] | undefined {
  const { type, handleInvalid, numFolds: count, seed } = spec;
  const label = refuseTemporal(scope.field(spec.labelCol ?? 'label', 'number', 'text'), type);
  const coding = codingOf(label, scope);
  if (!coding) return undefined;
  const stages = pairsOf(spec).map((pair): TargetEncoder | undefined => {
    const input = refuseTemporal(scope.field(pair.inputCol, 'text', 'number'), type);
    const sums = scope.tally('labelSums', input, { labelCol: label.name, ...coding, folds: { count, seed } });
    if (!sums) return undefined;
    if (spec.targetType === 'binary' && sums.notBinary !== null) {
      throw badLabel(
        label,
        `${sums.notBinary}, which is not 0 or 1`,
        'For a quantity, set targetType to "continuous".',
      );
    }
    const encodings = encodingsOf(sums, spec);
    if (!encodings.every(Number.isFinite)) throw badLabel(label, 'numbers too large to add up', 'Scale them down.');
    const byFold = Array.from({ length: count }, (_, fold) => encodingsOf(sums, spec, fold));
    const knowsNull = sums.cells.subarray(0, 2 * count).some((sum) => sum !== 0);
    const folds = count > 1 ? { folds: { seed, encodings: byFold } } : {};
    return { type, ...pair, categories: sums.categories, encodings, knowsNull, handleInvalid, ...folds };
  });
  return allFitted(stages);
}
