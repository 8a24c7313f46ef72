import type { VectorColumn } from '../../data/batch/column.js';
import type { VectorField } from '../../data/batch/field.js';
import type { Machine } from '../../kernels/wasm/machine.js';
import type { DecisionRule } from '../core/decision.js';
import type { Head, HeadScorer } from '../core/head.js';
import { kindOfHead } from './heads.js';

/** The features of an interval's model of the spread: the head's own, and then the head's prediction. */
export function spreadFeatures({ blocks }: VectorColumn, prediction: Float64Array): VectorColumn {
  return { kind: 'vector', blocks: [...blocks, { kind: 'scalar', values: prediction }] };
}

export function spreadField(features: VectorField): VectorField {
  return { ...features, groups: [...features.groups, { name: 'prediction', sources: [], width: 1 }] };
}

/** The scorer of a model's head. If the model has an interval, the scores have `lower` and `upper` too. */
export function scorerWithInterval(
  { head, decision }: DecisionRule & { head: Head },
  field: VectorField,
  machine: Machine,
): HeadScorer {
  const scorer = kindOfHead(head).scorer(head, field, machine);
  const interval = decision?.interval;
  if (!interval) return scorer;
  const spreadScorer = kindOfHead(interval.spread).scorer(interval.spread, spreadField(field), machine);
  return {
    async score(features, rows) {
      const scores = await scorer.score(features, rows);
      const { prediction } = scores;
      const spread = (await spreadScorer.score(spreadFeatures(features, prediction), rows)).prediction;
      const [lower, upper] = [new Float64Array(rows), new Float64Array(rows)];
      for (let row = 0; row < rows; row++) {
        lower[row] = prediction[row] + interval.lower * spread[row];
        upper[row] = prediction[row] + interval.upper * spread[row];
        if (interval.isNonNegative) lower[row] = Math.max(lower[row], Math.min(0, prediction[row]));
      }
      return { ...scores, lower, upper };
    },
  };
}
