import { EmberlineError } from '../../spec/errors.js';
import { quoted } from '../../spec/wording.js';
import { tallyPass } from '../features/fitting/tally-pass.js';
import { surveyPass as linearSurveyPass, lossPass } from '../linear/passes.js';
import type { Pass } from '../passes/pass.js';
import { growPass, releasePass } from '../trees/grow-pass.js';
import { quantilePass } from '../trees/quantile-pass.js';
import { surveyPass as treeSurveyPass } from '../trees/survey-pass.js';
import { evaluationPass } from './evaluate.js';
import { giveawayPass } from './giveaway-pass.js';
import { labelPass } from './label-pass.js';
import { profilePass } from './profile-pass.js';

/** Every pass that a fit may ask another process for. */
const PASSES: Pass<unknown, unknown>[] = [
  tallyPass,
  labelPass,
  giveawayPass,
  linearSurveyPass,
  lossPass,
  treeSurveyPass,
  growPass,
  quantilePass,
  releasePass,
  profilePass,
  evaluationPass,
];

export function passNamed(name: string): Pass<unknown, unknown> {
  const pass = PASSES.find((known) => known.name === name);
  if (pass) return pass;
  throw new EmberlineError(
    'UNSUPPORTED',
    `A worker was asked for the pass ${quoted(name)}, which it does not know. Run the same release on every worker.`,
  );
}
