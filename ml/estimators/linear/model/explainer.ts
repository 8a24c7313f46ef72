import { forEachEntry, placeBlocks } from '../../../../kernels/features.js';
import type { FeatureGroups } from '../../../../kernels/trees/forest.js';
import type { HeadExplainer } from '../../../core/head.js';
import type { LinearTerms } from './head.js';

/** A slot contributes its coefficient times its distance from its training mean, which is its Shapley value. */
export function linearExplainer(
  { slots, coefficients, intercepts, means, link }: LinearTerms & { link?: string },
  groups: FeatureGroups,
): HeadExplainer {
  const margins = intercepts.length;
  const groupAt = slots.map((slot) => groups.ofSlot(slot));
  const placeOf = new Map(Array.from(slots, (slot, at) => [slot, at]));
  const atMeans = Array.from(intercepts, (_, margin) => {
    const sums = new Float64Array(groups.count);
    for (const [at, mean] of means?.entries() ?? []) sums[groupAt[at]] += coefficients[at * margins + margin] * mean;
    return sums;
  });
  return {
    bases: intercepts.map((intercept, margin) => atMeans[margin].reduce((sum, part) => sum + part, intercept)),
    isSoftmax: link === 'softmax',
    explain({ blocks }, rows) {
      const all = atMeans.map((sums) => Array.from(sums, (sum) => new Float64Array(rows).fill(0 - sum)));
      const { scalars, scattered } = placeBlocks(blocks);
      for (const [slot, values] of scalars) {
        const at = placeOf.get(slot);
        for (let margin = 0; at !== undefined && margin < margins; margin++) {
          const [sums, coefficient] = [all[margin][groupAt[at]], coefficients[at * margins + margin]];
          for (let row = 0; row < rows; row++) sums[row] += coefficient * values[row];
        }
      }
      const addEntry = (slot: number, value: number, row: number): void => {
        const at = placeOf.get(slot);
        for (let margin = 0; at !== undefined && margin < margins; margin++) {
          all[margin][groupAt[at]][row] += coefficients[at * margins + margin] * value;
        }
      };
      for (let row = 0; scattered.length > 0 && row < rows; row++) forEachEntry(scattered, row, addEntry);
      return all;
    },
  };
}
