import { currency } from './amount';
import { dotted, readDateTime, shortYear, timed, zoned } from './date-time';
import { CENSUS_SLOTS, FieldTask, LENGTH, RowBlock, Spelling, TextWindow } from './layout';
import { isNullMarker, isPlaceholder } from './markers';
import { isAmount, spellingOfNumber } from './number';
import { countPlainMoments } from './plain-moments';
import { addCount, countPlainNumbers, firstDoubtfulNumber } from './plain-numbers';
import { spellingOfWord, trimmed } from './words';

/** When half of the first rows of a block are text, the column is text, and the other rows are not parsed. */
const SURELY_TEXT = 64;

export function spellingOf(start: usize, length: u32, order: i32, currencies: usize): i32 {
  if (length == 0) return Spelling.Empty;
  const moment = readDateTime(start, length, order);
  if (moment != Spelling.Text) return moment;
  const number = spellingOfNumber(start, length, currencies);
  return number != Spelling.Text ? number : spellingOfWord(start, length);
}

/** Lists the row for the host, which tells from such values whether they are codes or damaged numbers. */
function noteTextRow(counts: usize, row: i32): void {
  const slot = Spelling.TextRows + 1 + load<i32>(counts + (Spelling.TextRows << 2));
  if (slot == CENSUS_SLOTS) return;
  addCount(counts, slot, row);
  addCount(counts, Spelling.TextRows, 1);
}

function countColumn(window: TextWindow, block: RowBlock, task: FieldTask, counts: usize): void {
  const stride = (window.width as usize) << 3;
  const rows = block.wellFormed;
  const nullValues = window.nullValues;
  let entry = block.fields + ((task.field as usize) << 3);
  let firstDoubtful = rows;
  let texts = 0;
  let currencies: u32 = 0;
  for (let row = 0; row < rows; row++, entry += stride) {
    const start = load<u32>(entry) as usize;
    const length = load<u32>(entry, 4) & LENGTH;
    if (length == 0 || (nullValues != 0 && isNullMarker(window, start, length, task.decimalMark))) {
      addCount(counts, Spelling.Empty, 1);
      continue;
    }
    const most = nullValues == 0 ? rows - row : 1;
    let plain = countPlainNumbers(entry, stride, most, counts);
    if (firstDoubtfulNumber < (plain as u32)) firstDoubtful = min(firstDoubtful, row + (firstDoubtfulNumber as i32));
    if (plain == 0) plain = countPlainMoments(entry, stride, most, counts);
    if (plain != 0) {
      row += plain - 1;
      entry += stride * (plain - 1);
      continue;
    }
    const inner = inline.always(trimmed(start, length));
    const spelling = spellingOf(inner as usize, (inner >> 32) as u32, task.order, window.currencies);
    if (spelling >= Spelling.PlainDate) {
      addCount(counts, Spelling.Timed, i32(timed));
      addCount(counts, Spelling.Zoned, i32(zoned));
      addCount(counts, Spelling.ShortYear, i32(shortYear));
      addCount(counts, Spelling.Dotted, i32(dotted));
    } else if (spelling >= Spelling.Integer && isAmount) {
      addCount(counts, Spelling.Amount, 1);
      currencies |= currency;
    } else if (spelling == Spelling.Text && isPlaceholder(inner as usize, (inner >> 32) as u32)) {
      addCount(counts, Spelling.Placeholder, 1);
    } else if (spelling == Spelling.Text) {
      noteTextRow(counts, row);
      if (++texts == SURELY_TEXT && row < 2 * SURELY_TEXT) {
        addCount(counts, Spelling.Text, rows - row);
        break;
      }
    }
    addCount(counts, spelling, 1);
    const doubtful = (1 << Spelling.PointOrGroup) | (1 << Spelling.CommaOrGroup) | (1 << Spelling.EitherFirst);
    firstDoubtful = min(firstDoubtful, select(row, rows, (doubtful >> spelling) & 1));
  }
  addCount(counts, Spelling.Currencies, currencies);
  if (firstDoubtful < rows) addCount(counts, Spelling.FirstDoubtful, firstDoubtful + 1);
}

/** Counts the spellings of each task's field in a block that has been split. Writes CENSUS_SLOTS counts (i32) a task. */
export function countSpellings(window: usize, block: usize, tasks: usize, taskCount: i32, counts: usize): void {
  memory.fill(counts, 0, taskCount * CENSUS_SLOTS * 4);
  for (let index = 0; index < taskCount; index++) {
    const task = changetype<FieldTask>(tasks + index * offsetof<FieldTask>());
    const own = counts + index * CENSUS_SLOTS * 4;
    countColumn(changetype<TextWindow>(window), changetype<RowBlock>(block), task, own);
  }
}
