import { z } from 'zod';
import { vectorSize } from '../../../data/batch/field.js';
import { chiSquaredTail } from '../../../kernels/distributions.js';
import { EmberlineError } from '../../../spec/errors.js';
import type { SpecOf } from '../../../spec/stages/index.js';
import { plural, quoted } from '../../../spec/text/wording.js';
import { oneToOne, slotList } from '../saved.js';
import type { Binding, FitScope, Scope } from '../stage.js';
import { addCells, type Contingency } from '../tallies/contingency.js';
import { bind as bindSlicer } from './vector-slicer.js';

export const schema = z.strictObject({ type: z.literal('ChiSqSelector'), ...oneToOne, selectedFeatures: slotList });
type ChiSqSelector = z.infer<typeof schema>;

/** The slots keep their order in the input, however they are listed. */
export function bind({ selectedFeatures, ...stage }: ChiSqSelector, scope: Scope): Binding {
  return bindSlicer({ ...stage, indices: selectedFeatures.toSorted((a, b) => a - b) }, scope);
}

interface SlotTest {
  slot: number;
  statistic: number;
  pValue: number;
}

/** Pearson's test of whether each slot is independent of the label. */
export function testSlots({ totals, cells }: Contingency, width: number): SlotTest[] {
  const tables = addCells(new Map(), cells);
  const rows = totals.reduce((sum, count) => sum + count, 0);
  const labelCount = totals.filter((count) => count > 0).length;
  return Array.from({ length: width }, (_, slot) => {
    const stored = [...(tables.get(slot)?.values() ?? [])];
    const zeros = totals.map((total, label) => stored.reduce((rest, counts) => rest - (counts[label] ?? 0), total));
    let [statistic, valueCount] = [0, 0];
    for (const counts of [...stored, zeros]) {
      const ofValue = counts.reduce((sum, count) => sum + count, 0);
      if (ofValue > 0) valueCount++;
      for (const [label, total] of totals.entries()) {
        const expected = (ofValue * total) / rows;
        const gap = (counts[label] ?? 0) - expected;
        if (expected > 0) statistic += (gap * gap) / expected;
      }
    }
    const freedom = (valueCount - 1) * (labelCount - 1);
    return { slot, statistic, pValue: freedom > 0 ? chiSquaredTail(statistic, freedom) : 1 };
  });
}

/** How many of the tests to keep. They are in ascending order of their p-values. */
function countKept(spec: SpecOf<'ChiSqSelector'>, tests: SlotTest[]): number {
  const below = (limit: number): number => tests.filter(({ pValue }) => pValue < limit).length;
  switch (spec.selectorType) {
    case 'numTopFeatures':
      return spec.numTopFeatures;
    case 'percentile':
      return Math.floor(tests.length * spec.percentile);
    case 'fpr':
      return below(spec.fpr);
    case 'fwe':
      return below(spec.fwe / tests.length);
    case 'fdr':
      // Benjamini and Hochberg's rule.
      return tests.findLastIndex(({ pValue }, at) => pValue <= (spec.fdr * (at + 1)) / tests.length) + 1;
  }
}

export function fit(spec: SpecOf<'ChiSqSelector'>, scope: FitScope): ChiSqSelector[] | undefined {
  const { type, featuresCol, labelCol = 'label', outputCol, selectorType } = spec;
  const features = scope.field(featuresCol, 'vector');
  const counts = scope.tally('contingency', features, { labelCol: scope.field(labelCol, 'number', 'text').name });
  if (!counts) return undefined;
  if (counts.unlabelled > 0) {
    throw new EmberlineError(
      'BAD_LABEL',
      `ChiSqSelector's label ${quoted(labelCol)} is missing in ${plural(counts.unlabelled, 'training row')}. Leave such rows out in an etl step.`,
    );
  }
  // P-values that are too small for a double are all 0, and then the statistic decides.
  const tests = testSlots(counts, vectorSize(features)).sort(
    (a, b) => a.pValue - b.pValue || (a.pValue === 0 ? b.statistic - a.statistic : 0),
  );
  const selectedFeatures = tests.slice(0, countKept(spec, tests)).map(({ slot }) => slot);
  if (selectedFeatures.length === 0) {
    throw new EmberlineError(
      'FIT_FAILED',
      `ChiSqSelector keeps none of its ${plural(tests.length, 'feature')}. Raise its ${selectorType}.`,
    );
  }
  return [{ type, inputCol: featuresCol, outputCol, selectedFeatures: selectedFeatures.sort((a, b) => a - b) }];
}
