import { EmberlineError } from '../../../spec/errors.js';
import { quoted } from '../../../spec/text/wording.js';
import { labelPass } from '../../core/label-pass.js';
import { ESTIMATORS } from '../../estimators/index.js';
import { tallyPass } from '../../features/fitting/tally-pass.js';
import type { Pass } from '../../passes/pass.js';
import { TASK_BY_NAME } from '../../tasks/index.js';
import { samplePass } from '../inspection/sample-pass.js';
import { profilePass } from './profile-pass.js';

/** Every pass that a fit may ask another process for. */
const PASSES: Pass<unknown, unknown>[] = [
  tallyPass,
  labelPass,
  profilePass,
  samplePass,
  ...[...ESTIMATORS, ...Object.values(TASK_BY_NAME)].flatMap(({ passes }) => passes),
];

export function passNamed(name: string): Pass<unknown, unknown> {
  const pass = PASSES.find((known) => known.name === name);
  if (pass) return pass;
  throw new EmberlineError(
    'UNSUPPORTED',
    `A worker was asked for the pass ${quoted(name)}, which it does not know. Run the same release on every worker.`,
  );
}
