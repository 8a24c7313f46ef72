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

/** Writes e to the power of minus each value's size, which is held within 80, to `to`. Its relative error is about 2e-7 near 0. */
export function expOfMinusSize(values: usize, bytes: i32, to: usize): void {
  const rounder = f32x4.splat(12582912);
  let at = 0;
  do {
    const size = f32x4.pmin(v128.and(v128.load(values + at), i32x4.splat(i32.MAX_VALUE)), f32x4.splat(80));
    const power = f32x4.mul(size, f32x4.splat(-Mathf.LOG2E));
    const shifted = f32x4.add(power, rounder);
    const r = f32x4.sub(power, f32x4.sub(shifted, rounder));
    // A polynomial fitted to 2^r, in three parts that do not wait for each other.
    const square = f32x4.mul(r, r);
    const low = f32x4.add(f32x4.mul(r, f32x4.splat(0.693146856)), f32x4.splat(1));
    const middle = f32x4.add(f32x4.mul(r, f32x4.splat(0.0555089295)), f32x4.splat(0.24022238));
    const high = f32x4.add(f32x4.mul(r, f32x4.splat(0.00132186725)), f32x4.splat(0.00967169794));
    const series = f32x4.add(f32x4.mul(f32x4.add(f32x4.mul(high, square), middle), square), low);
    v128.store(to + at, i32x4.add(series, i32x4.shl(shifted, 23)));
    at += 16;
  } while (at < bytes);
}

/** log(1 + x) for x from 0 to 1, to within 2e-7: a polynomial fitted to 2 atanh(z), with z = x / (2 + x). */
export function logOfOnePlus(x: v128): v128 {
  const two = f32x4.splat(2);
  const z = f32x4.div(x, f32x4.add(two, x));
  const square = f32x4.mul(z, z);
  let series = f32x4.add(f32x4.mul(square, f32x4.splat(0.343630916)), f32x4.splat(0.395729628));
  series = f32x4.add(f32x4.mul(series, square), f32x4.splat(0.666759185));
  return f32x4.mul(f32x4.add(f32x4.mul(series, square), two), z);
}
