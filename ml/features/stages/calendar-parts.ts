import { z } from 'zod';
import type { NumberColumn } from '../../../data/batch/column.js';
import type { NumberField } from '../../../data/batch/field.js';
import { EmberlineError } from '../../../spec/errors.js';
import { quoted } from '../../../spec/wording.js';
import { addNote } from '../notes.js';
import { isTemporal, originOf, sourcesOf } from '../scope.js';
import type { Binding, Scope } from '../stage.js';

const PARTS = ['year', 'month', 'day', 'weekday', 'hour'] as const;
export type CalendarPart = (typeof PARTS)[number];

/** Only the default features use it. Months and days count from 1, and weekdays from 1 for Monday. */
export const schema = z.strictObject({
  type: z.literal('CalendarParts'),
  inputCol: z.string(),
  parts: z.array(z.strictObject({ part: z.enum(PARTS), outputCol: z.string() })).max(PARTS.length),
  /** Whether each part but the year is a category's index, from 0. */
  indexed: z.boolean(),
});
type Fitted = z.infer<typeof schema>;

const counting = (first: number, length: number): string[] => Array.from({ length }, (_, i) => String(first + i));
const LEVELS: Record<CalendarPart, string[] | undefined> = {
  year: undefined,
  month: counting(1, 12),
  day: counting(1, 31),
  weekday: ['Monday', 'Tuesday', 'Wednesday', 'Thursday', 'Friday', 'Saturday', 'Sunday'],
  hour: counting(0, 24),
};

export function bind({ inputCol, parts, indexed }: Fitted, scope: Scope): Binding {
  const input = scope.field(inputCol, 'number');
  if (!isTemporal(input)) {
    throw new EmberlineError('WRONG_TYPE', `The column ${quoted(input.name)} must hold dates or timestamps.`);
  }
  const outputs = parts.map(({ part, outputCol }): NumberField => {
    const levels = indexed ? LEVELS[part] : undefined;
    return { kind: 'number', type: 'INTEGER', name: outputCol, sources: sourcesOf(input), ...(levels && { levels }) };
  });
  return {
    inputs: [input],
    outputs,
    apply([given], _rows, notes) {
      const { values, nulls, missing } = splitTimes(given as NumberColumn, indexed ? 0 : 1);
      addNote(notes, { kind: 'missing', column: originOf(input), count: missing });
      return { columns: parts.map(({ part }) => ({ kind: 'number', type: 'INTEGER', values: values[part], nulls })) };
    },
  };
}

const MICROS_AN_HOUR = 3_600_000_000;
/** About 270,000 years. SQL's infinite dates lie beyond, and count as missing. */
const FURTHEST_DAY = 100_000_000;

function splitTimes(
  column: NumberColumn,
  first: number,
): { values: Record<CalendarPart, Int32Array>; nulls: Uint8Array | null; missing: number } {
  const rows = column.values.length;
  const words = new Int32Array(column.values.buffer, column.values.byteOffset, column.values.byteLength / 4);
  const [year, month, day, weekday, hour] = PARTS.map(() => new Int32Array(rows));
  const isDate = column.type === 'DATE';
  let nulls: Uint8Array | null = null;
  let missing = 0;
  for (let row = 0; row < rows; row++) {
    // An hour is a multiple of 2^10 microseconds, and without those bits any timestamp is exact in a double.
    const hours = isDate
      ? words[row] * 24
      : Math.floor((words[2 * row + 1] * 2 ** 22 + (words[2 * row] >>> 10)) / (MICROS_AN_HOUR / 2 ** 10));
    const wholeDays = Math.floor(hours / 24);
    if (column.nulls?.[row] || Math.abs(wholeDays) > FURTHEST_DAY) {
      nulls ??= new Uint8Array(rows);
      nulls[row] = 1;
      missing++;
      continue;
    }
    hour[row] = hours - wholeDays * 24;
    // Days are counted from a 1 March, so that a leap day ends its year, 700 cycles of 400 years before year 0.
    const days = (wholeDays + 719_468 + 700 * 146_097) | 0;
    const century = ((4 * days + 3) / 146_097) | 0;
    const dayOfCentury = days - ((146_097 * century) >> 2);
    const yearOfCentury = ((4 * dayOfCentury + 3) / 1461) | 0;
    const dayOfYear = dayOfCentury - ((1461 * yearOfCentury) >> 2);
    const sinceMarch = ((5 * dayOfYear + 2) / 153) | 0;
    const nextYear = (sinceMarch + 6) >> 4;
    year[row] = 100 * century + yearOfCentury - 700 * 400 + nextYear;
    month[row] = sinceMarch + 2 - 12 * nextYear + first;
    day[row] = dayOfYear - (((153 * sinceMarch + 2) / 5) | 0) + first;
    weekday[row] = ((days + 2) % 7) + first;
  }
  return { values: { year, month, day, weekday, hour }, nulls, missing };
}
