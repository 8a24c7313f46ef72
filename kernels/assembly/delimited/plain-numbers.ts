// Most columns of numbers hold only digits, perhaps with a minus and one decimal mark. These loops take such values for
// as long as they last, without a branch that depends on a value. Each is given up to `most` fields, `stride` bytes
// apart, and returns how many it took. The general code deals with the field at which it stopped.

import { nearestDouble, powerOfTen } from './double';
import { EXACT_IN_DOUBLE, LENGTH, Spelling } from './layout';

const MINUS: u32 = 45;

/** Sixteen bytes loaded from `LAST_LANES + n` have their last `n` lanes set, for `n` from -16 to 32. */
const LAST_LANES = memory.data<i64>([0, 0, 0, 0, -1, -1, -1, -1], 16) + 16;

/** V8 rebuilds a constant vector at every use, but keeps one that was loaded before the loop in a register. */
const CONSTANTS = memory.data<u32>(
  [
    0x30303030, 0x30303030, 0x30303030, 0x30303030, 0x76767676, 0x76767676, 0x76767676, 0x76767676, 0x0a010a01,
    0x0a010a01, 0x0a010a01, 0x0a010a01, 0x00010064, 0x00010064, 0x00010064, 0x00010064, 0x00012710, 0x00012710,
    0x00012710, 0x00012710,
  ],
  16,
);
/** The character 0. */
const ZEROS = CONSTANTS;
/** Added to a byte's distance from 0, it sets the top bit unless the byte is a digit. */
const PAST_NINE = CONSTANTS + 16;
/** The factors that join neighbouring digits, then pairs, then fours. */
const TENS = CONSTANTS + 32;
const HUNDREDS = CONSTANTS + 48;
const MYRIADS = CONSTANTS + 64;

function nonDigitsIn(bytes: v128, zeros: v128, pastNine: v128): u32 {
  return i8x16.bitmask(i8x16.add_sat_u(i8x16.sub(bytes, zeros), pastNine)) as u32;
}

/** The sixteen characters before `end`, with the decimal mark closed up. `places` of them follow the mark. */
function withoutMark(end: usize, places: i32): v128 {
  return v128.bitselect(v128.load(end - 16), v128.load(end - 17), v128.load(LAST_LANES + places));
}

/** The value of the last `count` of sixteen digits. */
function valueOfDigits(digits: v128, count: i32, tens: v128, hundreds: v128, myriads: v128): u64 {
  const pairs = i16x8.shr_u(i16x8.mul(v128.and(digits, v128.load(LAST_LANES + count)), tens), 8);
  const fours = i32x4.dot_i16x8_s(pairs, hundreds);
  const eights = i64x2.extract_lane(i32x4.dot_i16x8_s(i16x8.narrow_i32x4_u(fours, fours), myriads), 0) as u64;
  return (eights & 0xffffffff) * 100000000 + (eights >> 32);
}

/** Writes an i64 for each field of up to 16 digits. */
export function convertPlainIntegers(fields: usize, stride: usize, most: i32, out: usize): i32 {
  const zeros = v128.load(ZEROS);
  const pastNine = v128.load(PAST_NINE);
  const tens = v128.load(TENS);
  const hundreds = v128.load(HUNDREDS);
  const myriads = v128.load(MYRIADS);
  let row = 0;
  for (let field = fields; row < most; row++, field += stride) {
    const start = load<u32>(field) as usize;
    const length = load<u32>(field, 4) & LENGTH;
    const sign = u32(load<u8>(start) == MINUS);
    const size = length - sign;
    if (size - 1 > 15) break;
    const bytes = v128.load(start + length - 16);
    if (inline.always(nonDigitsIn(bytes, zeros, pastNine)) >> (16 - size) != 0) break;
    const value = inline.always(valueOfDigits(i8x16.sub(bytes, zeros), size, tens, hundreds, myriads));
    store<u64>(out + ((row as usize) << 3), (value ^ (0 - (sign as u64))) + sign);
  }
  return row;
}

/** `isLong` is a constant in each copy of the loop. Without it a field has up to 15 digits, and with it 19 that count. */
function convertDoubles(
  fields: usize,
  stride: usize,
  most: i32,
  mark: u32,
  powers: usize,
  out: usize,
  isLong: bool,
): i32 {
  const zeros = v128.load(ZEROS);
  const pastNine = v128.load(PAST_NINE);
  const tens = v128.load(TENS);
  const hundreds = v128.load(HUNDREDS);
  const myriads = v128.load(MYRIADS);
  let row = 0;
  for (let field = fields; row < most; row++, field += stride) {
    const start = load<u32>(field) as usize;
    const end = start + (load<u32>(field, 4) & LENGTH);
    const sign = u32(load<u8>(start) == MINUS);
    const from = start + sign;
    const size = (end - from) as u32;
    if (size - 1 > (isLong ? 30 : 14)) break;
    let others = inline.always(nonDigitsIn(v128.load(from), zeros, pastNine));
    if (isLong) others |= inline.always(nonDigitsIn(v128.load(from, 16), zeros, pastNine)) << 16;
    others &= (1 << size) - 1;
    const hasMark = u32(others != 0);
    const whole = ctz(others | (1 << size));
    const count = size - hasMark;
    const places = count - whole;
    if ((others & (others - 1)) | (hasMark & (u32(load<u8>(from + whole) != mark) | u32(places == 0)))) break;
    // A number without a mark is read as if one stood before it.
    const afterMark = places | (count & (hasMark - 1));
    const last = i8x16.sub(inline.always(withoutMark(end, afterMark)), zeros);
    let digits = inline.always(valueOfDigits(last, count, tens, hundreds, myriads));
    if (isLong) {
      const first = i8x16.sub(inline.always(withoutMark(end - 16, afterMark - 16)), zeros);
      const leading = inline.always(valueOfDigits(first, count - 16, tens, hundreds, myriads));
      if (leading > 999) break;
      digits += leading * 10000000000000000;
    }
    const value =
      !isLong || (digits <= EXACT_IN_DOUBLE && places <= 22)
        ? (digits as i64 as f64) / powerOfTen(places)
        : inline.always(nearestDouble(digits, -places, powers));
    store<u64>(out + ((row as usize) << 3), reinterpret<u64>(value) | ((sign as u64) << 63));
  }
  return row;
}

export function convertShortDoubles(fields: usize, stride: usize, most: i32, mark: u32, out: usize): i32 {
  return inline.always(convertDoubles(fields, stride, most, mark, 0, out, false));
}

export function convertLongDoubles(fields: usize, stride: usize, most: i32, mark: u32, powers: usize, out: usize): i32 {
  return inline.always(convertDoubles(fields, stride, most, mark, powers, out, true));
}

export function addCount(counts: usize, spelling: i32, count: i32): void {
  const slot = counts + ((spelling as usize) << 2);
  store<i32>(slot, load<i32>(slot) + count);
}

/** The first field that the last call of `countPlainNumbers` could read in two ways, such as 1.234, or else -1. */
export let firstDoubtfulNumber: u32 = 0;

/** Adds the spellings of integers of up to 15 digits, and of numbers with a decimal point, to `counts`. */
export function countPlainNumbers(fields: usize, stride: usize, most: i32, counts: usize): i32 {
  const zeros = v128.load(ZEROS);
  const pastNine = v128.load(PAST_NINE);
  let wholes = 0;
  let codes = 0;
  let doubtful = 0;
  let beforeDoubtful = 0;
  let row = 0;
  for (let field = fields; row < most; row++, field += stride) {
    const start = load<u32>(field) as usize;
    const sign = u32(load<u8>(start) == MINUS);
    const from = start + sign;
    const size = (load<u32>(field, 4) & LENGTH) - sign;
    if (size - 1 > 30) break;
    let others = inline.always(nonDigitsIn(v128.load(from), zeros, pastNine));
    if (size > 15) {
      others |= inline.always(nonDigitsIn(v128.load(from, 16), zeros, pastNine)) << 16;
      if ((others & ((1 << size) - 1)) == 0) break;
    }
    others &= (1 << size) - 1;
    const isWhole = u32(others == 0);
    const point = ctz(others | (1 << size));
    if ((others & ((others - 1) | 1)) | (u32(load<u8>(from + point) != 46) & (isWhole ^ 1))) break;
    const zero = u32(load<u8>(from) == 48);
    wholes += isWhole;
    codes += isWhole & zero & u32(size > 1);
    doubtful += u32(size - point == 4) & u32(point <= 3) & (zero ^ 1);
    beforeDoubtful += i32(doubtful == 0);
  }
  addCount(counts, Spelling.Integer, wholes - codes);
  addCount(counts, Spelling.Code, codes);
  addCount(counts, Spelling.PointOrGroup, doubtful);
  addCount(counts, Spelling.Point, row - wholes - doubtful);
  firstDoubtfulNumber = doubtful == 0 ? -1 : beforeDoubtful;
  return row;
}
