/** The sum of the differences from `origin` of `count` values: f64, or f32 when `narrow` is 1. */
export function sumDifferences(values: usize, count: i32, narrow: i32, origin: f64): f64 {
  const origins = f64x2.splat(origin);
  let a = f64x2.splat(0);
  let b = a;
  let at: usize = 0;
  for (; at + 4 <= (count as usize); at += 4) {
    const first = narrow
      ? f64x2.promote_low_f32x4(v128.load64_zero(values + (at << 2)))
      : v128.load(values + (at << 3));
    const second = narrow
      ? f64x2.promote_low_f32x4(v128.load64_zero(values + (at << 2), 8))
      : v128.load(values + (at << 3), 16);
    a = f64x2.add(a, f64x2.sub(first, origins));
    b = f64x2.add(b, f64x2.sub(second, origins));
  }
  a = f64x2.add(a, b);
  let sum = f64x2.extract_lane(a, 0) + f64x2.extract_lane(a, 1);
  for (; at < (count as usize); at++) {
    sum += (narrow ? (load<f32>(values + (at << 2)) as f64) : load<f64>(values + (at << 3))) - origin;
  }
  return sum;
}
