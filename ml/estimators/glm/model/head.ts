import { z } from 'zod';
import { type Distribution, GLM_FAMILIES, GLM_LINKS } from '../../../../spec/models/glm.js';
import { checkTerms, type LinearTerms, termsShape } from '../../linear/model/head.js';

/** It predicts the inverse of the link at its one margin. An offset is the last slot, and has the coefficient 1. */
export interface GlmHead extends LinearTerms, Distribution {
  type: 'glm';
}

export const glmHeadSchema = z
  .strictObject({
    type: z.literal('glm'),
    family: z.enum(GLM_FAMILIES),
    variancePower: z.number().min(0).optional(),
    link: z.enum([...GLM_LINKS, 'power']),
    linkPower: z.number().optional(),
    ...termsShape,
  })
  .refine(
    ({ link, linkPower }) => (link === 'power') === Boolean(linkPower),
    'has a link that does not match its power',
  )
  .superRefine((head, context) => checkTerms(head, context));
