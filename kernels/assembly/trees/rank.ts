import { double, setDouble, setInt } from './memory';

/** As NUMBER_KINDS in kernels/wasm/trees/numbers.ts. */
const DOUBLES = 0;
const FLOATS = 1;

/** The address of `count` of the `values`, from `first` on, as doubles: their own, or `spare` once filled. */
export function asDoubles(values: usize, kind: i32, first: i32, count: i32, spare: usize): usize {
  if (kind == DOUBLES) return values + ((first as usize) << 3);
  const from = values + ((first as usize) << 2);
  if (kind == FLOATS) {
    for (let i = 0; i < count; i += 2) {
      v128.store(spare + (i << 3), f64x2.promote_low_f32x4(v128.load64_zero(from + (i << 2))));
    }
  } else {
    for (let i = 0; i < count; i++) setDouble(spare, i, load<i32>(from + (i << 2)));
  }
  return spare;
}

function advance(edge: usize, step: usize, value: f64): usize {
  return edge + (step & -((load<f64>(edge + step) < value) as i32));
}

/**
 * How many edges are below `value`; none are below NaN. `edges` holds `span` doubles, a power of two: one that is
 * never read, the edges in ascending order, then infinities.
 */
export function rankOf(value: f64, edges: usize, span: i32): i32 {
  let edge = edges;
  for (let step = (span as usize) << 2; step >= 8; step >>= 1) edge = advance(edge, step, value);
  return ((edge - edges) >> 3) as i32;
}

/** Writes `ranks` (i32): `rankOf` each of the `values` (f64). Four searches run side by side to hide their latency. */
export function rankAll(values: usize, count: i32, edges: usize, span: i32, ranks: usize): void {
  let i = 0;
  for (; i + 4 <= count; i += 4) {
    const x0 = double(values, i);
    const x1 = double(values, i + 1);
    const x2 = double(values, i + 2);
    const x3 = double(values, i + 3);
    let e0 = edges;
    let e1 = edges;
    let e2 = edges;
    let e3 = edges;
    for (let step = (span as usize) << 2; step >= 8; step >>= 1) {
      e0 = advance(e0, step, x0);
      e1 = advance(e1, step, x1);
      e2 = advance(e2, step, x2);
      e3 = advance(e3, step, x3);
    }
    const at = ranks + (i << 2);
    store<u32>(at, (e0 - edges) >> 3);
    store<u32>(at, (e1 - edges) >> 3, 4);
    store<u32>(at, (e2 - edges) >> 3, 8);
    store<u32>(at, (e3 - edges) >> 3, 12);
  }
  for (; i < count; i++) setInt(ranks, i, rankOf(double(values, i), edges, span));
}
