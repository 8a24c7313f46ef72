import type { Numbers } from '../../../kernels/features.js';
import type { Machine } from '../../../kernels/wasm/machine.js';

/** Below this, a call into the kernel costs more than it saves. */
const KERNEL_ROWS = 512;

/** The sum of each value's difference from `origin`. It is also the quickest way to tell that none is NaN. */
export function sumFrom(machine: Machine, values: Numbers, origin: number): number {
  if (values.length >= KERNEL_ROWS && !(values instanceof Int32Array)) {
    const narrow = Number(values instanceof Float32Array);
    return machine.withArena((arena) =>
      machine.kernels.sumDifferences(arena.copy(values).byteOffset, values.length, narrow, origin),
    );
  }
  let sum = 0;
  for (let row = 0; row < values.length; row++) sum += values[row] - origin;
  return sum;
}

export function countNaN(machine: Machine, values: Numbers): number {
  if (values instanceof Int32Array || !Number.isNaN(sumFrom(machine, values, 0))) return 0;
  let count = 0;
  for (let row = 0; row < values.length; row++) if (Number.isNaN(values[row])) count++;
  return count;
}
