import { z } from 'zod';
import { quotedList } from '../text/wording.js';
import { aggregationDepth, modelColumns } from './columns.js';
import { linearSettings } from './linear.js';

/** The links that each family takes, the default first. A Tweedie family's link is a power. */
const LINKS_OF_FAMILY = {
  gaussian: ['identity', 'log', 'inverse'],
  binomial: ['logit', 'probit', 'cloglog'],
  poisson: ['log', 'identity', 'sqrt'],
  gamma: ['inverse', 'identity', 'log'],
} as const;

export const GLM_FAMILIES = ['gaussian', 'binomial', 'poisson', 'gamma', 'tweedie'] as const;
export const GLM_LINKS = ['identity', 'log', 'inverse', 'sqrt', 'logit', 'probit', 'cloglog'] as const;

/** The powers that are links with names of their own. */
export const LINK_POWERS = { identity: 1, log: 0, inverse: -1, sqrt: 0.5 } as const;

export const glmSchema = z
  .strictObject({
    type: z.literal('GeneralizedLinearRegression'),
    ...modelColumns,
    offsetCol: z
      .string()
      .optional()
      .describe('A column that is added to the margin as it is, such as the logarithm of exposure. Scoring needs it.'),
    linkPredictionCol: z.string().optional().describe('Scoring also adds a column of this name, with the margin.'),
    family: z.enum(GLM_FAMILIES).default('gaussian').describe('The distribution of the label around its mean.'),
    link: z
      .enum(GLM_LINKS)
      .optional()
      .describe(
        'The function of the mean that is linear in the features. Default: `identity` for `gaussian`, `logit` for ' +
          '`binomial`, `log` for `poisson`, and `inverse` for `gamma`.',
      ),
    variancePower: z
      .number()
      .min(0)
      .default(0)
      .describe('For `tweedie`: the variance is this power of the mean. It is 0, or 1 or more.'),
    linkPower: z
      .number()
      .optional()
      .describe(
        'For `tweedie`: the link is this power of the mean, or the logarithm for 0. Default: 1 - `variancePower`.',
      ),
    regParam: z.number().min(0).default(0).describe('The strength of the penalty on the squares of the coefficients.'),
    maxIter: z.int().min(0).default(25).describe('The most iterations that the solver may take.'),
    tol: linearSettings.tol,
    fitIntercept: linearSettings.fitIntercept,
    solver: z.enum(['irls']).default('irls').describe('Iteratively reweighted least squares, the only solver.'),
    aggregationDepth,
  })
  .superRefine(({ family, link, variancePower, linkPower }, context) => {
    const refuse = (key: string, message: string): void => context.addIssue({ code: 'custom', path: [key], message });
    if (family === 'tweedie') {
      if (link) refuse('link', 'is not for the family "tweedie". Give linkPower, which is 0 for the log link.');
      if (variancePower > 0 && variancePower < 1) refuse('variancePower', 'must be 0, or 1 or more.');
      return;
    }
    const links: readonly string[] = LINKS_OF_FAMILY[family];
    if (link && !links.includes(link)) {
      refuse('link', `cannot be "${link}" for the family "${family}". Use one of ${quotedList(links)}.`);
    }
    if (variancePower !== 0) refuse('variancePower', 'is only for the family "tweedie". Set that, or remove it.');
    if (linkPower !== undefined) refuse('linkPower', 'is only for the family "tweedie". Give link in its place.');
  })
  .describe('A regression for counts, amounts and proportions, with standard errors and p-values.');

export type GlmSpec = z.output<typeof glmSchema>;

export const glmTypes = { GeneralizedLinearRegression: { task: 'regression' } } as const;

/** A family and a link, with every default filled in. */
export interface Distribution {
  family: (typeof GLM_FAMILIES)[number];
  /** For `tweedie`. */
  variancePower?: number;
  link: (typeof GLM_LINKS)[number] | 'power';
  /** For `power`. */
  linkPower?: number;
}

export function distributionOf(
  settings: Pick<GlmSpec, 'family' | 'link' | 'variancePower' | 'linkPower'>,
): Distribution {
  const { family, link, variancePower, linkPower = 1 - variancePower } = settings;
  if (family !== 'tweedie') return { family, link: link ?? LINKS_OF_FAMILY[family][0] };
  const named = (Object.keys(LINK_POWERS) as (keyof typeof LINK_POWERS)[]).find(
    (key) => LINK_POWERS[key] === linkPower,
  );
  return { family, variancePower, ...(named ? { link: named } : { link: 'power', linkPower }) };
}

/** Three of the Tweedie distributions are the other families. */
export function plainFamilyOf({ family, variancePower = 0 }: Distribution): Distribution['family'] {
  return family === 'tweedie' ? ((['gaussian', 'poisson', 'gamma'] as const)[variancePower] ?? family) : family;
}
