import { z } from 'zod';
import { checkTerms, type LinearTerms, termsShape } from '../../linear/model/head.js';

/** It predicts class 1 where its one margin is above `threshold`, which may be infinite in a model of Spark's. */
export interface SvcHead extends LinearTerms {
  type: 'svc';
  threshold: number;
}

export const svcHeadSchema = z
  .strictObject({
    type: z.literal('svc'),
    threshold: z.custom<number>((value) => typeof value === 'number' && !Number.isNaN(value), 'is not a number'),
    ...termsShape,
  })
  .superRefine((head, context) => checkTerms(head, context));
