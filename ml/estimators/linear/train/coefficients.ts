import type { VectorField } from '../../../../data/batch/field.js';
import { rankAmong } from '../../../../kernels/features.js';
import { MOMENT } from '../../../../kernels/linear/device.js';
import { EmberlineError } from '../../../../spec/errors.js';
import type { Coefficients } from '../../../../spec/report/diagnostics.js';
import type { LinearTerms } from '../model/head.js';
import { nameOfSlot } from '../model/slot-name.js';
import { type LinearSummary, slotSpread } from './summary.js';

const MOST_SHOWN = 30;

export function finiteTerms(terms: LinearTerms): LinearTerms {
  if (terms.coefficients.every(Number.isFinite) && terms.intercepts.every(Number.isFinite)) return terms;
  throw new EmberlineError('FIT_FAILED', 'A coefficient overflowed. Rescale the features, or raise model.regParam.');
}

/** The coefficients that move the margins most over the training rows, by name. */
export function largestCoefficients(head: LinearTerms, summary: LinearSummary, features: VectorField): Coefficients {
  const margins = head.intercepts.length;
  const largest: { index: number; deviation: number; effect: number }[] = [];
  for (const [place, slot] of summary.features.slots.entries()) {
    const index = rankAmong(head.slots, slot);
    if (head.slots[index] !== slot) continue;
    const deviation = Math.sqrt(slotSpread(summary, place).spread / summary.label[MOMENT.weight]);
    let effect = 0;
    for (let at = index * margins; at < (index + 1) * margins; at++) {
      effect = Math.max(effect, Math.abs(head.coefficients[at]) * deviation);
    }
    if (largest.length === MOST_SHOWN && effect <= largest[MOST_SHOWN - 1].effect) continue;
    largest.splice(largest.findLastIndex((other) => other.effect >= effect) + 1, 0, { index, deviation, effect });
    largest.length = Math.min(largest.length, MOST_SHOWN);
  }
  return {
    used: head.slots.length,
    intercepts: [...head.intercepts],
    largest: largest.map(({ index, deviation }) => ({
      feature: nameOfSlot(features, head.slots[index]),
      values: [...head.coefficients.subarray(index * margins, (index + 1) * margins)],
      deviation,
    })),
  };
}
