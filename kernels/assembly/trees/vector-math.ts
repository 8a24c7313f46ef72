// Elementary functions over runs of f32, from additions and multiplications alone: every CPU gives the same bits.
// V8 lifts constants only out of a loop that is tested at its end. So hot loops here and in the other tree kernels are
// written that way, and their runs must not be empty.

const LN2_HIGH: f32 = 0.693359375;
const LN2_LOW: f32 = -2.1219444e-4;

/** Replaces each value by its exponential, with the argument held within ±80. */
export function expAll(values: usize, bytes: i32): void {
  // Adding this rounds to a whole number, which then stands in the low bits.
  const rounder = f32x4.splat(12582912);
  let at = values;
  do {
    const x = f32x4.pmin(f32x4.pmax(v128.load(at), f32x4.splat(-80)), f32x4.splat(80));
    const shifted = f32x4.add(f32x4.mul(x, f32x4.splat(Mathf.LOG2E)), rounder);
    const twos = f32x4.sub(shifted, rounder);
    const r = f32x4.sub(f32x4.sub(x, f32x4.mul(twos, f32x4.splat(LN2_HIGH))), f32x4.mul(twos, f32x4.splat(LN2_LOW)));
    let series = f32x4.add(f32x4.mul(r, f32x4.splat(1.0 / 720)), f32x4.splat(1.0 / 120));
    series = f32x4.add(f32x4.mul(series, r), f32x4.splat(1.0 / 24));
    series = f32x4.add(f32x4.mul(series, r), f32x4.splat(1.0 / 6));
    series = f32x4.add(f32x4.mul(series, r), f32x4.splat(0.5));
    series = f32x4.add(f32x4.mul(series, r), f32x4.splat(1));
    series = f32x4.add(f32x4.mul(series, r), f32x4.splat(1));
    v128.store(at, i32x4.add(series, i32x4.shl(shifted, 23)));
    at += 16;
  } while (at < values + bytes);
}

/** Replaces each value, which must be positive, by its logarithm. */
export function logAll(values: usize, bytes: i32): void {
  const rootOfHalf = i32x4.splat(0x3f3504f3);
  const one = f32x4.splat(1);
  let at = values;
  do {
    const x = v128.load(at);
    const twos = i32x4.shr_s(i32x4.sub(x, rootOfHalf), 23);
    const nearOne = i32x4.sub(x, i32x4.shl(twos, 23));
    // log((1 + z) / (1 - z)) = 2 (z + z^3 / 3 + z^5 / 5 + ...)
    const z = f32x4.div(f32x4.sub(nearOne, one), f32x4.add(nearOne, one));
    const square = f32x4.mul(z, z);
    let series = f32x4.add(f32x4.mul(square, f32x4.splat(2.0 / 7)), f32x4.splat(2.0 / 5));
    series = f32x4.add(f32x4.mul(series, square), f32x4.splat(2.0 / 3));
    series = f32x4.add(f32x4.mul(series, square), f32x4.splat(2));
    v128.store(at, f32x4.add(f32x4.mul(series, z), f32x4.mul(f32x4.convert_i32x4_s(twos), f32x4.splat(Mathf.LN2))));
    at += 16;
  } while (at < values + bytes);
}
