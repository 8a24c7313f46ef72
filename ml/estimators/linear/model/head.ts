import { z } from 'zod';

/**
 * Sums of features times coefficients, in the features' own units, with one margin for each intercept. `coefficients`
 * holds, for each of `slots` in turn, one value for each margin; every other slot has the coefficient 0.
 */
export interface LinearTerms {
  featureCount: number;
  slots: Int32Array;
  coefficients: Float64Array;
  /** A classifier's may be infinite, as Spark saves them after seeing only one class. */
  intercepts: Float64Array;
  /** The training mean of each of `slots`, which explanations start from. Spark saves none. */
  means?: Float64Array;
}

export interface LinearHead extends LinearTerms {
  type: 'linear';
  /** `identity` predicts its one margin, `logistic` has the log odds of class 1, `softmax` a margin for each class. */
  link: 'identity' | 'logistic' | 'softmax';
}

/** The part of a head's schema that holds `LinearTerms`. Check it with `checkTerms`. */
export const termsShape = {
  featureCount: z.int32().min(0),
  slots: z.custom<Int32Array>((value) => value instanceof Int32Array),
  coefficients: z.custom<Float64Array>((value) => value instanceof Float64Array),
  intercepts: z.custom<Float64Array>((value) => value instanceof Float64Array),
  means: z.custom<Float64Array>((value) => value instanceof Float64Array).optional(),
};

/** Without a `link`, the terms must have one margin and a finite intercept. */
export function checkTerms(terms: LinearTerms, context: z.RefinementCtx, link: LinearHead['link'] = 'identity'): void {
  const message = faultOf(terms, link);
  if (message) context.addIssue({ code: 'custom', message });
}

export const linearHeadSchema = z
  .strictObject({ type: z.literal('linear'), link: z.enum(['identity', 'logistic', 'softmax']), ...termsShape })
  .superRefine((head, context) => checkTerms(head, context, head.link));

function faultOf(
  { featureCount, slots, coefficients, intercepts, means }: LinearTerms,
  link: LinearHead['link'],
): string | undefined {
  if (link === 'softmax' ? intercepts.length < 1 : intercepts.length !== 1) {
    return `${intercepts.length} intercepts do not suit the ${link} link`;
  }
  if (coefficients.length !== slots.length * intercepts.length) return 'the coefficients do not match the slots';
  if (!slots.every((slot, at) => slot < featureCount && slot > (at === 0 ? -1 : slots[at - 1]))) {
    return 'the slots do not ascend within the feature count';
  }
  if (!coefficients.every(Number.isFinite)) return 'a coefficient is not finite';
  if (means && (means.length !== slots.length || !means.every(Number.isFinite))) return 'a slot has no finite mean';
  if (intercepts.some(Number.isNaN) || (link === 'identity' && !Number.isFinite(intercepts[0]))) {
    return 'an intercept is not a number';
  }
  return undefined;
}
