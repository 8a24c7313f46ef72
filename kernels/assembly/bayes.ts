import { at } from './linear/layout';
import { ValueType } from './value-type';

/**
 * Sums one column by class. Reads `values` of a `type`, `classes` (i32 a row) and `weights` (f64 a row, or 0).
 * Adds to `sums`, which has two pairs of f64 for each class, one for even rows and one for odd: the weighted sum of
 * the values less `origins` (f64 a class), and that of their squares. Then come two more numbers: the least value, and
 * the largest size of value * (1 - value), which is 0 only if every value is 0 or 1.
 */
export function bayesSumColumn(
  values: usize,
  type: i32,
  rows: i32,
  classes: usize,
  weights: usize,
  origins: usize,
  classCount: i32,
  sums: usize,
): void {
  if (type == ValueType.Float64) sumColumn<f64>(values, rows, classes, weights, origins, classCount, sums);
  else if (type == ValueType.Float32) sumColumn<f32>(values, rows, classes, weights, origins, classCount, sums);
  else sumColumn<i32>(values, rows, classes, weights, origins, classCount, sums);
}

function sumColumn<T>(
  values: usize,
  rows: i32,
  classes: usize,
  weights: usize,
  origins: usize,
  classCount: i32,
  sums: usize,
): void {
  let extremes = f64x2.splat(0);
  for (let row = 0; row < rows; row++) {
    const value = load<T>(at<T>(values, row)) as f64;
    const own = load<i32>(at<i32>(classes, row));
    const distance = value - load<f64>(at<f64>(origins, own));
    const weighted = weights ? distance * load<f64>(at<f64>(weights, row)) : distance;
    // Neighbouring rows add to different cells, so that one need not wait for the other.
    const cell = at<v128>(sums, 2 * own + (row & 1));
    v128.store(cell, f64x2.add(v128.load(cell), f64x2(weighted, weighted * distance)));
    extremes = f64x2.pmax(extremes, f64x2(-value, abs(value * (1 - value))));
  }
  const end = at<v128>(sums, 2 * classCount);
  store<f64>(end, -f64x2.extract_lane(extremes, 0));
  store<f64>(end, f64x2.extract_lane(extremes, 1), 8);
}
