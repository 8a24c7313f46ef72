import type { Numbers } from '../../trees/features.js';
import type { Arena } from '../arena.js';

/** As in kernels/assembly/trees/rank.ts. */
export const NUMBER_KINDS = { doubles: 0, floats: 1, integers: 2 };

export function kindOf(values: Numbers): number {
  if (values instanceof Float64Array) return NUMBER_KINDS.doubles;
  return values instanceof Float32Array ? NUMBER_KINDS.floats : NUMBER_KINDS.integers;
}

/** Copies values `first` to `end`, in their own type, to the start of `room`. */
export function stage(values: Numbers, first: number, end: number, room: Uint8Array): void {
  const size = values.BYTES_PER_ELEMENT;
  room.set(new Uint8Array(values.buffer, values.byteOffset + first * size, (end - first) * size));
}

/** Lists of ascending edges in the form that `rankOf` searches. The length of each result is its span. */
export function searchableEdges(lists: readonly Float64Array[], arena: Arena): Float64Array[] {
  const spans = lists.map((edges) => 2 ** (32 - Math.clz32(edges.length)));
  const total = spans.reduce((sum, span) => sum + span, 0);
  const all = arena.array(Float64Array, total).fill(Number.POSITIVE_INFINITY);
  let end = 0;
  return lists.map((edges, at) => {
    all.set(edges, end + 1);
    end += spans[at];
    return all.subarray(end - spans[at], end);
  });
}
