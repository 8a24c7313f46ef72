import type { Numbers } from '../../features.js';
import { bytesOf, copyBytes } from '../copy.js';

/** As in kernels/assembly/trees/rank.ts. */
export const NUMBER_KINDS = { doubles: 0, floats: 1, integers: 2 };

export function kindOf(values: Numbers): number {
  if (values instanceof Float64Array) return NUMBER_KINDS.doubles;
  return values instanceof Float32Array ? NUMBER_KINDS.floats : NUMBER_KINDS.integers;
}

/** Copies values `first` to `end`, in their own type, to the start of `room`. */
export function stage(values: Numbers, first: number, end: number, room: Uint8Array): void {
  const size = values.BYTES_PER_ELEMENT;
  const bytes = new Uint8Array(values.buffer, values.byteOffset + first * size, (end - first) * size);
  copyBytes(bytes, bytesOf(room), 0);
}
