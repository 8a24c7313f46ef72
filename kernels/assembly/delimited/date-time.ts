import { DateOrder, Spelling } from './layout';
import { nonDigits } from './number';
import { wordAt } from './words';

// The last date read.
export let days: i32 = 0;
/** Since the start of that day in UTC, so it may be negative or more than a day when there is a zone. */
export let micros: i64 = 0;
export let timed = false;
export let zoned = false;
export let shortYear = false;
export let dotted = false;

let at: usize = 0;
let end: usize = 0;
/** Of the last run of digits. */
let size = 0;

const MONTHS =
  'january   february  march     april     may       june      july      august    september october   november  december  ';

function peek(): u32 {
  return at < end ? load<u8>(at) : 0;
}

function skip(byte: u32): bool {
  if (peek() != byte) return false;
  at++;
  return true;
}

function takeDigits(most: i32): i32 {
  let value = 0;
  for (size = 0; size < most && peek() - 48 <= 9; size++) value = value * 10 + (load<u8>(at++) - 48);
  return value;
}

function isLetter(byte: u32): bool {
  return (byte | 32) - 97 < 26;
}

/** An English month's name, whole or cut to three letters or more. 0 when it is none. */
function takeMonthName(): i32 {
  const start = at;
  while (isLetter(peek()) && at - start < 10) at++;
  const length = at - start;
  if (length < 3) return 0;
  for (let month = 0; month < 12; month++) {
    const name = changetype<usize>(MONTHS) + month * 20;
    let same: usize = 0;
    while (same < length && (load<u8>(start + same) | 32) == load<u8>(name + (same << 1))) same++;
    if (same == length) return month + 1;
  }
  return 0;
}

export function daysSinceEpoch(year: u32, month: u32, day: u32): i32 {
  // Years are counted from March, which puts the leap day last.
  const isEarly = u32(month <= 2);
  const years = year - isEarly;
  const dayOfYear = (153 * (month + 12 * isEarly - 3) + 2) / 5 + day - 1;
  return years * 365 + years / 4 - years / 100 + years / 400 + dayOfYear - 719468;
}

function setDate(year: i32, month: i32, day: i32): bool {
  if (year < 1 || month < 1 || month > 12 || day < 1) return false;
  if (day > 28) {
    const leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    if (day > (month == 2 ? 28 + i32(leap) : 30 + ((month + (month >> 3)) & 1))) return false;
  }
  days = inline.always(daysSinceEpoch(year, month, day));
  return true;
}

function takeZone(): bool {
  zoned = true;
  if (skip(90)) return true;
  if (end - at >= 3 && (wordAt(at, 3) == 0x637475 || wordAt(at, 3) == 0x746d67)) at += 3; // utc gmt
  if (at == end) return true;
  const west = skip(45);
  if (!west && !skip(43)) return false;
  const hours = takeDigits(2);
  if (size == 0) return false;
  const colon = skip(58);
  const minutes = takeDigits(2);
  micros += ((hours * 60 + minutes) as i64) * (west ? 60000000 : -60000000);
  return hours < 24 && minutes < 60 && (size == 2 || (size == 0 && !colon));
}

function takeTime(): bool {
  timed = true;
  skip(44);
  if (!skip(84) && !skip(32)) return false;
  skip(32);
  let hour = takeDigits(2);
  if (size == 0 || !skip(58)) return false;
  const minute = takeDigits(2);
  let second = 0;
  let fraction = 0;
  if (size == 2 && skip(58)) second = takeDigits(2);
  if (size != 2) return false;
  if (skip(46) || skip(44)) {
    fraction = takeDigits(6);
    if (size == 0) return false;
    for (let place = size; place < 6; place++) fraction *= 10;
    takeDigits(3);
  }
  if (!skip(32) && end - at > 3 && (load<u32>(at) & 0xffffff) == 0xaf80e2) at += 3; // Narrow space, as in "1:05 PM".
  const half = end - at >= 2 ? wordAt(at, 2) : 0;
  if (half == 0x6d61 || half == 0x6d70) {
    if (hour > 12) return false;
    hour = (hour % 12) + (half == 0x6d70 ? 12 : 0);
    at += 2;
    skip(32);
  }
  micros = ((hour * 3600 + minute * 60 + second) as i64) * 1000000 + fraction;
  return hour < 24 && minute < 60 && second < 60 && (at == end || takeZone()) && at == end;
}

/** Two digits mean 1969 to 2068, as in POSIX. */
function fullYear(year: i32, digits: i32): i32 {
  shortYear = digits == 2;
  return digits == 4 ? year : digits != 2 ? 0 : year + (year < 69 ? 2000 : 1900);
}

function takeNamedDate(month: i32, day: i32): Spelling {
  skip(46);
  skip(44);
  if (!skip(32) && !skip(45)) skip(47);
  const year = takeDigits(4);
  return setDate(fullYear(year, size), month, day) ? Spelling.PlainDate : Spelling.Text;
}

function takeDate(order: DateOrder): Spelling {
  if (isLetter(peek())) {
    const month = takeMonthName();
    skip(46);
    if (month == 0 || !(skip(32) || skip(45))) return Spelling.Text;
    const day = takeDigits(2);
    return peek() - 48 <= 9 ? Spelling.Text : takeNamedDate(month, day);
  }
  const first = takeDigits(4);
  const firstSize = size;
  const separator = peek();
  if (firstSize == 0 || firstSize == 3) return Spelling.Text;
  const separated = separator - 45 <= 2 || separator == 32;
  if (separated) at++;
  const named = isLetter(peek());
  const second = named ? takeMonthName() : takeDigits(2);
  const secondSize = size;
  if (named && firstSize <= 2) return takeNamedDate(second, first);
  if (!separated || (separator == 32 && !named) || !skip(separator)) return Spelling.Text;
  const third = takeDigits(4);
  if (firstSize == 4 || order == DateOrder.YMD) {
    return size <= 2 && setDate(fullYear(first, firstSize), second, third) ? Spelling.PlainDate : Spelling.Text;
  }
  dotted = separator == 46;
  // 1.2.10 is a version.
  if (dotted && size == 2 && firstSize + secondSize < 4) return Spelling.Text;
  const dayFirst = order == DateOrder.Unknown ? first > 12 : order == DateOrder.DMY;
  if (!setDate(fullYear(third, size), dayFirst ? second : first, dayFirst ? first : second)) return Spelling.Text;
  if (first == second) return Spelling.PlainDate;
  return first > 12 ? Spelling.DayFirst : second > 12 ? Spelling.MonthFirst : Spelling.EitherFirst;
}

function pairAt(address: usize): i32 {
  return (load<u8>(address) & 15) * 10 + (load<u8>(address, 1) & 15);
}

/** Reads a date with or without a time into the globals above. Gives Text when it is none. */
export function readDateTime(start: usize, length: u32, order: DateOrder): Spelling {
  timed = zoned = shortYear = dotted = false;
  micros = 0;
  if (length < 6) return Spelling.Text;
  at = start;
  end = start + length;
  const others = inline.always(nonDigits(start));
  let spelling = Spelling.PlainDate;
  if (length >= 10 && (others & 0x3ff) == 0x90 && load<u8>(start, 4) == 45 && load<u8>(start, 7) == 45) {
    const year = inline.always(pairAt(start)) * 100 + inline.always(pairAt(start + 2));
    if (!setDate(year, inline.always(pairAt(start + 5)), inline.always(pairAt(start + 8)))) return Spelling.Text;
    at += 10;
    const isPlainTime =
      length == 19 &&
      inline.always(nonDigits(start + 3)) >> 7 == 0x49 &&
      (load<u64>(start, 10) & 0xff0000ff0000ff) == 0x3a00003a000020;
    if (isPlainTime) {
      const hour = inline.always(pairAt(start + 11));
      const minute = inline.always(pairAt(start + 14));
      const second = inline.always(pairAt(start + 17));
      timed = true;
      micros = ((hour * 3600 + minute * 60 + second) as i64) * 1000000;
      return hour < 24 && minute < 60 && second < 60 ? spelling : Spelling.Text;
    }
  } else spelling = takeDate(order);
  return spelling == Spelling.Text || at == end || takeTime() ? spelling : Spelling.Text;
}
