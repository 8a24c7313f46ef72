// Decimal to binary, correctly rounded: by one exact operation where that is enough (Clinger), and otherwise by a
// product with a 128-bit power of five (Eisel and Lemire).

import { EXACT_IN_DOUBLE } from './layout';

const TENS = memory.data<f64>([
  1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20,
  1e21, 1e22,
]);

export function powerOfTen(power: u32): f64 {
  return load<f64>(TENS + ((power as usize) << 3));
}

function highProduct(a: u64, b: u64): u64 {
  const aLow = a & 0xffffffff;
  const bLow = b & 0xffffffff;
  const middle = (a >> 32) * bLow + ((aLow * bLow) >> 32);
  return (a >> 32) * (b >> 32) + (middle >> 32) + ((aLow * (b >> 32) + (middle & 0xffffffff)) >> 32);
}

/** `mantissa` x 10^`exponent`, or NaN where the result is not a normal double. */
export function nearestDouble(mantissa: u64, exponent: i32, powers: usize): f64 {
  if (mantissa == 0) return 0;
  if (mantissa <= EXACT_IN_DOUBLE && exponent >= -22 && exponent <= 22) {
    const exact = mantissa as i64 as f64;
    return exponent < 0 ? exact / powerOfTen(-exponent) : exact * powerOfTen(exponent);
  }
  if (exponent < -342 || exponent > 308) return NaN;
  const zeros = clz(mantissa);
  const scaled = mantissa << zeros;
  const power = powers + (((exponent + 342) as usize) << 4);
  let high = highProduct(scaled, load<u64>(power));
  let low = scaled * load<u64>(power);
  if ((high & 0x1ff) == 0x1ff) {
    const carry = highProduct(scaled, load<u64>(power, 8));
    low += carry;
    if (low < carry) high++;
  }
  const top = high >> 63;
  let bits = high >> (top + 9);
  const binaryExponent = ((217706 * exponent) >> 16) + 1086 + (top as i32) - (zeros as i32);
  if (binaryExponent <= 0 || binaryExponent >= 2046) return NaN;
  const isTie = low <= 1 && exponent >= -4 && exponent <= 23 && bits << (top + 9) == high;
  if (isTie && (bits & 3) == 1) bits--;
  bits = (bits + (bits & 1)) >> 1;
  // The leading bit, and a carry out of the rounding, add themselves to the exponent.
  return reinterpret<f64>((((binaryExponent - 1) as u64) << 52) + bits);
}
