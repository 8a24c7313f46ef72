// WGSL lets a GPU round, fuse and reorder float operations as it likes, so its floats can differ from the CPU's in the
// last bit. These functions do IEEE 754 single precision in integers, and give the CPU's bits on every adapter.
// A float is held as its bits, in a u32. No operand may be infinite or NaN, and no divisor 0.
import { floatWord } from '../../accelerator/shader.js';

/** A number as an operand of these functions. */
export function float(value: number): string {
  return `${floatWord(value)}u`;
}

export const FLOAT32 = /* wgsl */ `
const SIGN = 0x80000000u;
const ONE = ${float(1)};

// A float's size is its digits times 2 to its power.
fn digitsOf(a: u32) -> u32 { return (a & 0x7fffffu) | select(0x800000u, 0u, (a & 0x7f800000u) == 0u); }
fn powerOf(a: u32) -> i32 { return max(i32((a >> 23u) & 255u), 1) - 150; }

/** The last bit is set if any that was shifted out was, which is all that rounding needs to know of them. */
fn shiftSticky(value: u32, bits: u32) -> u32 {
  let held = min(bits, 31u);
  return (value >> held) | u32((value & ((1u << held) - 1u)) != 0u);
}

/** The nearest float, with ties to even. The digits must be below 2^31. */
fn rounded(sign: u32, digits: u32, power: i32) -> u32 {
  let up = countLeadingZeros(digits) - 1u;
  let exponent = power - i32(up) + 156;
  let wide = shiftSticky(digits << up, u32(max(-exponent, 0)));
  // The leading digit, and any carry, add to the exponent.
  let size = (u32(clamp(exponent, 0, 255)) << 23u) + ((wide + 63u + ((wide >> 7u) & 1u)) >> 7u);
  return sign | select(min(size, 0x7f800000u), 0u, digits == 0u);
}

fn add(a: u32, b: u32) -> u32 {
  let large = select(a, b, (a & ~SIGN) < (b & ~SIGN));
  let small = a ^ b ^ large;
  let first = digitsOf(large) << 6u;
  let second = shiftSticky(digitsOf(small) << 6u, u32(powerOf(large) - powerOf(small)));
  let sum = select(first - second, first + second, (a ^ b) < SIGN);
  return rounded(select(large, a & b, sum == 0u) & SIGN, sum, powerOf(large) - 6);
}

fn subtract(a: u32, b: u32) -> u32 { return add(a, b ^ SIGN); }

/** How far the digits of a subnormal float must move up to fill 24 bits. */
fn gapOf(a: u32) -> u32 { return countLeadingZeros(digitsOf(a)) - 8u; }

fn multiply(a: u32, b: u32) -> u32 {
  let gaps = vec2u(gapOf(a), gapOf(b));
  let digits = vec2u(digitsOf(a), digitsOf(b)) << gaps;
  let upper = digits >> vec2u(12u);
  let lower = digits & vec2u(0xfffu);
  let middle = upper.x * lower.y + lower.x * upper.y + ((lower.x * lower.y) >> 12u);
  let high = upper.x * upper.y + (middle >> 12u);
  let low = (digits.x * digits.y) & 0xffffffu;
  let power = powerOf(a) + powerOf(b) - i32(gaps.x + gaps.y) + 17;
  return rounded((a ^ b) & SIGN, (high << 7u) | shiftSticky(low, 17u), power);
}

fn divide(a: u32, b: u32) -> u32 {
  let divisor = digitsOf(b) << gapOf(b);
  var rest = digitsOf(a) << gapOf(a);
  var quotient = 0u;
  for (var step = 0; step < 4; step++) {
    quotient = (quotient << 7u) + (rest << 7u) / divisor;
    rest = (rest << 7u) % divisor;
  }
  let power = powerOf(a) - i32(gapOf(a)) - powerOf(b) + i32(gapOf(b)) - 29;
  return rounded((a ^ b) & SIGN, (quotient << 1u) | u32(rest != 0u), power);
}

fn rankOf(a: u32) -> i32 { return select(i32(a), -i32(a & ~SIGN), a >= SIGN); }
fn isLess(a: u32, b: u32) -> bool { return rankOf(a) < rankOf(b); }
fn lesser(a: u32, b: u32) -> u32 { return select(a, b, isLess(b, a)); }
fn greater(a: u32, b: u32) -> u32 { return select(a, b, isLess(a, b)); }

fn fromInteger(value: i32) -> u32 { return rounded(u32(value) & SIGN, u32(abs(value)), 0); }

/** For a size of at most 2^30. */
fn floorOf(a: u32) -> i32 {
  let down = u32(clamp(-powerOf(a), 0, 31));
  let size = i32((digitsOf(a) >> down) << u32(max(powerOf(a), 0)));
  return select(size, -size - i32((digitsOf(a) & ((1u << down) - 1u)) != 0u), a >= SIGN);
}`;
