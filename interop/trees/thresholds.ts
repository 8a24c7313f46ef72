// Our splits test `value <= threshold` in doubles. These functions put other tools' tests in that form, exactly.

/** The largest double that is less than `value`. */
export function nextBelow(value: number): number {
  if (value === 0) return -Number.MIN_VALUE;
  if (value === Number.NEGATIVE_INFINITY) return value;
  const bits = new BigInt64Array(Float64Array.of(value).buffer);
  bits[0] += value > 0 ? -1n : 1n;
  return new Float64Array(bits.buffer)[0];
}

/** The float32 just above (`step` 1) or below (-1) a float32. */
function neighbouringFloat(float: number, step: 1 | -1): number {
  if (float === 0) return step * 1.401298464324817e-45;
  const bits = new Int32Array(Float32Array.of(float).buffer);
  bits[0] += step * Math.sign(float);
  return new Float32Array(bits.buffer)[0];
}

/** 2^128. Doubles round to float32 as if infinity were this number. */
const PAST_FLOATS = 3.402823669209385e38;

/** The largest double that is at most `threshold` once it is rounded to float32. */
export function float32Threshold(threshold: number): number {
  if (threshold === Number.POSITIVE_INFINITY) return threshold;
  const nearest = Math.fround(threshold);
  const last = nearest > threshold ? neighbouringFloat(nearest, -1) : nearest;
  const middle = (Math.max(last, -PAST_FLOATS) + Math.min(neighbouringFloat(last, 1), PAST_FLOATS)) / 2;
  return Math.fround(middle) <= threshold ? middle : nextBelow(middle);
}
