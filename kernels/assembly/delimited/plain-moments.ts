// Loops like those of plain-numbers.ts, for dates written as 2024-03-09 and times written as 2024-03-09 14:05:00.

import { daysSinceEpoch } from './date-time';
import { LENGTH, Spelling } from './layout';
import { addCount } from './plain-numbers';

const DATE_LENGTH: u32 = 10;
const TIME_LENGTH: u32 = 19;
/** Two bits for each month: its days beyond 28. The 29th of February is left to the general code. */
const EXTRA_DAYS: u32 = 0x3bbeecc;

/** The bytes of "0000-00-" and of "00:00:00". */
const YEAR_AND_MONTH: u64 = 0x2d30302d30303030;
const CLOCK: u64 = 0x30303a30303a3030;

/** Whether each byte is zero where `separators` is set, and from 0 to 9 elsewhere. */
function areDigits(word: u64, separators: u64): bool {
  return ((((word + 0x7676767676767676) | word) & 0x8080808080808080) | (word & separators)) == 0;
}

/** The number in the bytes `at` and `at + 1`, of a word that was multiplied by 0xa01. */
function pairAt(pairs: u64, at: u64): u32 {
  return ((pairs >> (8 * at + 8)) & 0xff) as u32;
}

/** `width` is a constant in each copy of the loop: 4 writes days (i32), 8 microseconds (i64), and 0 nothing. */
function takeMoments(fields: usize, stride: usize, most: i32, length: u32, out: usize, width: i32): i32 {
  let row = 0;
  for (let field = fields; row < most; row++, field += stride) {
    if ((load<u32>(field, 4) & LENGTH) != length) break;
    const start = load<u32>(field) as usize;
    const date = load<u64>(start) ^ YEAR_AND_MONTH;
    const dayDigits = (load<u16>(start, 8) as u64) ^ 0x3030;
    if (!inline.always(areDigits(date, 0xff0000ff00000000)) || !inline.always(areDigits(dayDigits, 0))) break;
    const pairs = date * 0xa01;
    const year = pairAt(pairs, 0) * 100 + pairAt(pairs, 2);
    const month = pairAt(pairs, 5);
    const day = pairAt(dayDigits * 0xa01, 0);
    if (year == 0 || month - 1 > 11 || day - 1 > 27 + ((EXTRA_DAYS >> (2 * month)) & 3)) break;
    let seconds: u32 = 0;
    if (length == TIME_LENGTH) {
      const clock = load<u64>(start, 11) ^ CLOCK;
      if (load<u8>(start, 10) != 32 && load<u8>(start, 10) != 84) break;
      if (!inline.always(areDigits(clock, 0x0000ff0000ff0000))) break;
      const hour = pairAt(clock * 0xa01, 0);
      const minute = pairAt(clock * 0xa01, 3);
      const second = pairAt(clock * 0xa01, 6);
      if (hour > 23 || minute > 59 || second > 59) break;
      seconds = hour * 3600 + minute * 60 + second;
    }
    if (width == 0) continue;
    const days = inline.always(daysSinceEpoch(year, month, day));
    if (width == 4) store<i32>(out + ((row as usize) << 2), days);
    else store<i64>(out + ((row as usize) << 3), ((days as i64) * 86400 + seconds) * 1000000);
  }
  return row;
}

export function convertPlainDates(fields: usize, stride: usize, most: i32, out: usize): i32 {
  return inline.always(takeMoments(fields, stride, most, DATE_LENGTH, out, 4));
}

export function convertPlainTimes(fields: usize, stride: usize, most: i32, out: usize): i32 {
  return inline.always(takeMoments(fields, stride, most, TIME_LENGTH, out, 8));
}

/** Counts dates or times, whichever the first field is. */
export function countPlainMoments(fields: usize, stride: usize, most: i32, counts: usize): i32 {
  const length = load<u32>(fields, 4) & LENGTH;
  if (length != DATE_LENGTH && length != TIME_LENGTH) return 0;
  const rows = inline.always(takeMoments(fields, stride, most, length, 0, 0));
  addCount(counts, Spelling.PlainDate, rows);
  if (length == TIME_LENGTH) addCount(counts, Spelling.Timed, rows);
  return rows;
}
