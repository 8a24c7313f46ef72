import { ROLES } from '../../../../kernels/trees/device.js';
import type { Examples } from '../../../core/examples.js';
import { mixSeed, streamSeed } from '../../../passes/seeds.js';

export interface Holdout {
  seed: number;
  /** The share of rows to draw for validation, where the examples mark none. */
  fraction: number;
  /** Each row draws a number from 0 to 1, and those from here to `from + fraction` validate. By default 0. */
  from?: number;
}

export function rolesOf(
  { rows, keys, weights, validation }: Examples,
  { seed, fraction, from = 0 }: Holdout,
): Uint8Array {
  const roles = new Uint8Array(rows).fill(ROLES.training);
  if (validation) {
    for (let row = 0; row < rows; row++) if (validation[row]) roles[row] = ROLES.validation;
  } else if (fraction > 0) {
    const stream = streamSeed(seed, 'validation');
    const [least, below] = [from * 2 ** 32, (from + fraction) * 2 ** 32];
    for (let row = 0; row < rows; row++) {
      const draw = mixSeed(stream, keys[row] | 0);
      if (draw >= least && draw < below) roles[row] = ROLES.validation;
    }
  }
  if (weights) for (let row = 0; row < rows; row++) if (weights[row] === 0) roles[row] = ROLES.ignored;
  return roles;
}
