import { digitsEnd, digitsStart } from './amount';
import { days, micros, readDateTime, zoned } from './date-time';
import { nearestDouble } from './double';
import {
  ConvertedColumn,
  DateOrder,
  ESCAPED,
  FieldTask,
  LENGTH,
  PAGE_GAP,
  QUOTED,
  RowBlock,
  Spelling,
  SplitRow,
  Target,
  TextWindow,
} from './layout';
import { isNullMarker, isPlaceholder } from './markers';
import { exponent, infinite, isAmount, makeWhole, mantissa, negative, readNumber, truncated } from './number';
import { convertPlainDates, convertPlainTimes } from './plain-moments';
import { convertLongDoubles, convertPlainIntegers, convertShortDoubles } from './plain-numbers';
import { FALSE, isNullWord, TRUE, trimmed, wordAt } from './words';

/** A NaN with the number's sign, and a row number in its low bits: a double that the host must work out, which is very rare. */
const DEFERRED: u64 = 0x7ff8000100000000;
let deferred = 0;

function copyPlain(start: usize, length: u32, out: usize): usize {
  store<u32>(out, length);
  for (let done: usize = 0; done < length; done += 16) v128.store(out + done, v128.load(start + done), 4);
  return out + 4 + length;
}

function copyText(window: TextWindow, start: usize, flagged: u32, out: usize): usize {
  const length = flagged & LENGTH;
  if ((flagged & ESCAPED) == 0) return copyPlain(start, length, out);
  let size: usize = 0;
  for (let at = start; at < start + length; at++) {
    const following = load<u8>(at, 1) as u32;
    if (load<u8>(at) == window.escape && (following == window.quote || following == window.escape)) at++;
    store<u8>(out + size++, load<u8>(at), 4);
  }
  store<u32>(out, size as u32);
  return out + 4 + size;
}

function copyDigits(start: usize, length: u32, decimalMark: u32, out: usize): usize {
  let size: usize = 0;
  if (length == 0) store<u8>(out + size++, 48, 4);
  if (negative && load<u8>(start) != 45) store<u8>(out + size++, 45, 4);
  for (let at = start; at < start + length; at++) {
    const byte = load<u8>(at) as u32;
    if (byte == decimalMark) store<u8>(out + size++, 46, 4);
    else if (byte == 45 || (byte >= 48 && byte < 128)) store<u8>(out + size++, byte as u8, 4);
  }
  store<u32>(out, size as u32);
  return out + 4 + size;
}

function putDouble(window: TextWindow, row: i32, out: usize): usize {
  const value = infinite ? Infinity : nearestDouble(mantissa, exponent, window.powers);
  if (isNaN(value) || (truncated && nearestDouble(mantissa + 1, exponent, window.powers) != value)) {
    store<u64>(out, DEFERRED | (u64(negative) << 63) | (row as u64));
    deferred++;
  } else store<f64>(out, negative ? -value : value);
  return out + 8;
}

/** Writes a value of any spelling, and returns the next address; 0 when the text is not such a value. */
function putValue(window: TextWindow, task: FieldTask, start: usize, length: u32, row: i32, out: usize): usize {
  const target = task.target;
  if (target >= Target.Date) {
    const spelling = readDateTime(start, length, task.order);
    if (spelling == Spelling.Text || (spelling == Spelling.EitherFirst && task.order == DateOrder.Unknown)) return 0;
    if (target != Target.Date) {
      if (zoned && target == Target.Timestamp) return 0;
      store<i64>(out, (days as i64) * 86400000000 + micros);
      return out + 8;
    }
    store<i32>(out, days);
    return micros == 0 ? out + 4 : 0;
  }
  if (target == Target.Boolean) {
    const word = length <= 5 ? wordAt(start, length) : 0;
    const isTrue = word == TRUE || word == 0x31 || word == 0x74 || word == 0x79 || word == 0x736579; // 1 t y yes
    store<i32>(out, i32(isTrue));
    return isTrue || word == FALSE || word == 0x30 || word == 0x66 || word == 0x6e || word == 0x6f6e ? out + 4 : 0;
  }
  if (!readNumber(start, length, task.decimalMark, window.currencies)) return 0;
  if (target == Target.Double) return putDouble(window, row, out);
  if (target == Target.Digits) {
    if (isAmount) return copyDigits(digitsStart, (digitsEnd - digitsStart) as u32, task.decimalMark, out);
    return copyDigits(start, length, task.decimalMark, out);
  }
  if (!makeWhole()) return 0;
  store<u64>(out, negative ? 0 - mantissa : mantissa);
  return out + 8;
}

/** Where `copyPlainTexts` stopped writing. */
let textEnd: usize = 0;

/** Copies texts until one is empty or has an escape, and returns how many it copied. */
function copyPlainTexts(fields: usize, stride: usize, most: i32, out: usize): i32 {
  let at = out;
  let row = 0;
  for (let field = fields; row < most; row++, field += stride) {
    const length = load<u32>(field, 4) & ~QUOTED;
    if (length - 1 >= LENGTH) break;
    at = inline.always(copyPlain(load<u32>(field), length, at));
  }
  textEnd = at;
  return row;
}

/** Converts fields for as long as they are spelled in the usual way, and returns how many it converted. */
function convertPlainFields(window: TextWindow, task: FieldTask, fields: usize, most: i32, out: usize): i32 {
  const stride = (window.width as usize) << 3;
  switch (task.target) {
    case Target.Text:
      return copyPlainTexts(fields, stride, most, out);
    case Target.Integer:
      return convertPlainIntegers(fields, stride, most, out);
    case Target.Double:
      return (load<u32>(fields, 4) & LENGTH) <= 15
        ? convertShortDoubles(fields, stride, most, task.decimalMark, out)
        : convertLongDoubles(fields, stride, most, task.decimalMark, window.powers, out);
    case Target.Date:
      return convertPlainDates(fields, stride, most, out);
    case Target.Timestamp:
      return convertPlainTimes(fields, stride, most, out);
    default:
      return 0;
  }
}

function convertColumn(
  window: TextWindow,
  block: RowBlock,
  task: FieldTask,
  number: i32,
  badValues: usize,
  page: ConvertedColumn,
): usize {
  const stride = (window.width as usize) << 3;
  const rows = block.wellFormed;
  const nullValues = window.nullValues;
  const decimalMark = task.decimalMark;
  const kind = task.target;
  const present = page.start;
  let out = present + ((rows + 7) >> 3);
  memory.fill(present, 0xff, out - present);
  let entry = block.fields + ((task.field as usize) << 3);
  let nulls = 0;
  for (let row = 0; row < rows; row++, entry += stride) {
    const start = load<u32>(entry) as usize;
    const flagged = load<u32>(entry, 4);
    const length = flagged & LENGTH;
    if (nullValues == 0 || !isNullMarker(window, start, length, decimalMark)) {
      // Any field may be a null marker, so with markers the fields go one by one.
      const plain = length == 0 ? 0 : convertPlainFields(window, task, entry, nullValues == 0 ? rows - row : 1, out);
      if (plain != 0) {
        out = kind == Target.Text ? textEnd : out + plain * (kind == Target.Date ? 4 : 8);
        row += plain - 1;
        entry += stride * (plain - 1);
        continue;
      }
      if (kind == Target.Text) {
        if (length != 0 || (flagged == QUOTED && !window.quotesAll)) {
          out = copyText(window, start, flagged, out);
          continue;
        }
      } else {
        const inner = inline.always(trimmed(start, length));
        const size = (inner >> 32) as u32;
        const isAbsent = task.placeholders != 0 && isPlaceholder(inner as usize, size);
        if (size != 0 && !isAbsent && (size > 6 || !isNullWord(inner as usize, size))) {
          const isText = kind == Target.TextOrNull;
          const next = isText
            ? copyText(window, start, flagged, out)
            : putValue(window, task, inner as usize, size, row, out);
          if (next != 0) {
            out = next;
            continue;
          }
          if (load<i32>(badValues + (row << 2)) == 0) store<i32>(badValues + (row << 2), number);
        }
      }
    }
    store<u8>(present + (row >> 3), (load<u8>(present + (row >> 3)) as i32) & ~(1 << (row & 7)));
    nulls++;
  }
  page.nulls = nulls;
  return out;
}

/**
 * Turns the fields of a block that has been split into the bodies of Parquet pages, one a task: a bit for each row that
 * has a value, then the values, PLAIN. Writes `out`; `badValues` (i32 a row: the number, from 1, of the first task whose
 * value does not fit); and `pages` (a `ConvertedColumn` for each task).
 */
export function convertFields(
  windowAddress: usize,
  blockAddress: usize,
  tasks: usize,
  taskCount: i32,
  out: usize,
  badValues: usize,
  pages: usize,
): void {
  const window = changetype<TextWindow>(windowAddress);
  const block = changetype<RowBlock>(blockAddress);
  memory.fill(badValues, 0, block.wellFormed << 2);
  let at = out;
  for (let number = 1; number <= taskCount; number++) {
    const task = changetype<FieldTask>(tasks + (number - 1) * offsetof<FieldTask>());
    const page = changetype<ConvertedColumn>(pages + (number - 1) * offsetof<ConvertedColumn>());
    page.start = at + PAGE_GAP;
    deferred = 0;
    at = convertColumn(window, block, task, number, badValues, page);
    page.end = at;
    page.deferred = deferred;
  }
}

/**
 * Writes `firstPlace` and the numbers after it to `places` (i32), until one of the `count` rows is malformed or has a
 * bad value. Returns how many it wrote.
 */
export function numberSoundRows(records: usize, count: i32, badValues: usize, firstPlace: i32, places: usize): i32 {
  let row = 0;
  for (; row < count; row++) {
    if (changetype<SplitRow>(records + row * offsetof<SplitRow>()).fault | load<i32>(badValues + (row << 2))) break;
    store<i32>(places + (row << 2), firstPlace + row);
  }
  return row;
}
