import type { VectorField } from '../../../data/batch/field.js';
import { classValues, type LabelValue } from '../../core/classes.js';
import { kindOfHead } from '../../estimators/heads.js';
import { nameOfSlot } from '../../estimators/linear/model/slot-name.js';
import type { SavedModel } from './saved-model.js';

/** One sum of a linear model: `intercept` plus each feature times its coefficient. */
interface NamedTerms {
  label?: LabelValue;
  intercept: number;
  features: Record<string, number>;
}

/** A linear model's sums, by the names of the features. Undefined for any other model. */
export function coefficientsOf({ head, stages, classes }: SavedModel, field: VectorField): NamedTerms[] | undefined {
  const terms = kindOfHead(head).terms?.(head);
  if (!terms) return undefined;
  const { slots, coefficients, intercepts } = terms;
  // The default features end by scaling their vector in place. No user asked for that, so it is undone here.
  const last = stages.at(-1);
  const scaler = last?.type === 'StandardScaler' && last.inputCol === last.outputCol ? last : undefined;
  return Array.from(intercepts, (scaledIntercept, margin) => {
    let intercept = scaledIntercept;
    const features = new Map<string, number>();
    for (const [at, slot] of slots.entries()) {
      const deviation = scaler?.withStd ? scaler.std[slot] : 1;
      const coefficient = deviation === 0 ? 0 : coefficients[at * intercepts.length + margin] / deviation;
      if (scaler?.withMean) intercept -= coefficient * scaler.mean[slot];
      const name = nameOfSlot(field, slot);
      features.set(features.has(name) ? `${name} (slot ${slot})` : name, coefficient);
    }
    // A lone sum is the log odds of the second class.
    const label = classes && { label: classValues(classes)[intercepts.length === 1 ? 1 : margin] };
    return { ...label, intercept, features: Object.fromEntries(features) };
  });
}
