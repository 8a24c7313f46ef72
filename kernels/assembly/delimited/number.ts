import { currency, digitsEnd, digitsStart, minusSigns, removeSigns } from './amount';
import { EXACT_IN_DOUBLE, Spelling } from './layout';
import { isInfinity } from './words';

export const POINT: u32 = 46;
export const COMMA: u32 = 44;
const MINUS: u32 = 45;
const PLUS: u32 = 43;
const ZERO: u32 = 48;

// The last number read is `mantissa` x 10^`exponent`.
export let negative = false;
/** Its first 19 digits. */
export let mantissa: u64 = 0;
export let exponent: i32 = 0;
/** Whether a digit other than 0 came after those. */
export let truncated = false;
export let infinite = false;
/** Whether it has signs other than a leading plus or minus. If so, amount.ts describes them. */
export let isAmount = false;
export let hasMark = false;
export let hasExponent = false;
export let leadingZero = false;
let groups = 0;
let groupMark: u32 = 0;

function digitAt(at: usize): u32 {
  return (load<u8>(at) as u32) - ZERO;
}

/** The bytes of the thousands separator at `at`, or 0. */
function separatorLength(at: usize, decimalMark: u32): usize {
  const byte = load<u8>(at) as u32;
  if (byte == POINT + COMMA - decimalMark || byte == 32 || byte == 39) return 1;
  if (load<u16>(at) == 0xa0c2) return 2; // No-break space.
  const three = load<u32>(at) & 0xffffff;
  return three == 0xaf80e2 || three == 0x8980e2 || three == 0x9980e2 ? 3 : 0; // Narrow and thin spaces, apostrophe.
}

/** Adds a run of digits to the mantissa, and returns its end. */
function takeDigits(from: usize, end: usize, scale: i32): usize {
  let at = from;
  let value = mantissa;
  for (; at < end && digitAt(at) <= 9; at++) {
    if (value < 1000000000000000000) value = value * 10 + digitAt(at);
    else {
      exponent++;
      if (digitAt(at) != 0) truncated = true;
    }
  }
  mantissa = value;
  exponent += scale * ((at - from) as i32);
  return at;
}

/** Groups have three digits, but for the first; in India those before the last have two. Returns 0 if they do not. */
function takeGroups(from: usize, end: usize, decimalMark: u32): usize {
  let at = from;
  let size: usize = 3;
  groupMark = load<u8>(at);
  while (at < end && load<u8>(at) == groupMark && separatorLength(at, decimalMark) != 0) {
    const start = at + separatorLength(at, decimalMark);
    at = takeDigits(start, end, 0);
    size = at - start;
    if (size != 3 && !(size == 2 && groupMark == COMMA)) return 0;
    groups++;
  }
  return size == 3 ? at : 0;
}

function readBareNumber(start: usize, length: u32, decimalMark: u32): bool {
  const end = start + length;
  let at = start;
  const unicodeMinus = length > 3 && (load<u32>(at) & 0xffffff) == 0x9288e2;
  negative = unicodeMinus || load<u8>(at) == MINUS;
  if (negative || load<u8>(at) == PLUS) at += unicodeMinus ? 3 : 1;
  mantissa = 0;
  exponent = groups = 0;
  truncated = hasMark = hasExponent = leadingZero = false;
  infinite = digitAt(at) > 9 && isInfinity(at, (end - at) as u32);
  if (infinite) return true;

  const first = at;
  at = takeDigits(at, end, 0);
  let digits = at - first;
  leadingZero = digits > 1 && digitAt(first) == 0;
  if (at < end && digits >= 1 && digits <= 3 && digitAt(first) != 0 && separatorLength(at, decimalMark) != 0) {
    at = takeGroups(at, end, decimalMark);
    if (at == 0) return false;
  }
  if (at < end && load<u8>(at) == decimalMark) {
    hasMark = true;
    const fraction = at + 1;
    at = takeDigits(fraction, end, -1);
    if (at == fraction && decimalMark == COMMA) return false;
    digits += at - fraction;
  }
  if (digits == 0) return false;
  if (at < end && (load<u8>(at) | 32) == 101) {
    hasExponent = true;
    const down = load<u8>(++at) == MINUS;
    if (down || load<u8>(at) == PLUS) at++;
    if (at >= end || end - at > 3) return false;
    let power = 0;
    for (; at < end && digitAt(at) <= 9; at++) power = power * 10 + digitAt(at);
    exponent += down ? -power : power;
  }
  return at == end;
}

/** Whether the text is a number with that decimal mark. If so, the globals above describe it. */
export function readNumber(start: usize, length: u32, decimalMark: u32, currencies: usize): bool {
  isAmount = false;
  if (readBareNumber(start, length, decimalMark)) return true;
  if (!removeSigns(start, length, currencies)) return false;
  const size = (digitsEnd - digitsStart) as u32;
  if (size == 0) {
    // A spreadsheet's accounting format writes zero as "$ -".
    mantissa = 0;
    exponent = groups = 0;
    negative = truncated = infinite = hasMark = hasExponent = leadingZero = false;
    isAmount = currency != 0 && minusSigns == 1;
    return isAmount;
  }
  if (digitAt(digitsStart) > 9 && load<u8>(digitsStart) != decimalMark) return false;
  isAmount = readBareNumber(digitsStart, size, decimalMark) && !hasExponent;
  negative = minusSigns == 1;
  return isAmount;
}

/** Whether the last number read is whole and fits 64 bits. If so, `mantissa` becomes its magnitude. */
export function makeWhole(): bool {
  if (truncated || infinite) return false;
  for (; exponent < 0 && mantissa % 10 == 0; exponent++) mantissa /= 10;
  for (; exponent > 0 && mantissa < 1000000000000000000; exponent--) mantissa *= 10;
  return exponent == 0 && mantissa <= (i64.MAX_VALUE as u64) + (negative ? 1 : 0);
}

function spellingOfWhole(start: usize, length: u32, usual: Spelling): Spelling {
  const isTelephone = load<u8>(start) == PLUS && length > 8 && !isAmount;
  if (leadingZero || isTelephone || !makeWhole()) return Spelling.Code;
  return mantissa > EXACT_IN_DOUBLE ? Spelling.Long : usual;
}

export function spellingOfNumber(start: usize, length: u32, currencies: usize): Spelling {
  if (readNumber(start, length, POINT, currencies)) {
    if (hasMark) {
      const mayBeGroup = isAmount
        ? readBareNumber(digitsStart, (digitsEnd - digitsStart) as u32, COMMA)
        : readBareNumber(start, length, COMMA);
      return mayBeGroup ? Spelling.PointOrGroup : Spelling.Point;
    }
    if (hasExponent || infinite) return Spelling.Real;
    if (groups == 0 || groupMark != COMMA) return spellingOfWhole(start, length, Spelling.Integer);
    return groups == 1 ? Spelling.CommaOrGroup : spellingOfWhole(start, length, Spelling.PointWhole);
  }
  if (!readNumber(start, length, COMMA, currencies)) return Spelling.Text;
  if (hasMark) return Spelling.Comma;
  // Four dotted groups are far more often a network address than some billions.
  return groups == 3 || hasExponent ? Spelling.Text : spellingOfWhole(start, length, Spelling.CommaWhole);
}

/** A bit for each of 16 bytes that is not a digit. */
export function nonDigits(at: usize): u32 {
  return i8x16.bitmask(i8x16.gt_u(i8x16.sub(v128.load(at), i8x16.splat(48)), i8x16.splat(9))) as u32;
}
