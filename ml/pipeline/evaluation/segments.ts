import type { Batch, NumberColumn, TextColumn } from '../../../data/batch/column.js';
import { conformBatch } from '../../../data/batch/conform.js';
import { spellMoment } from '../../../data/batch/spelling.js';
import { decodeEntries } from '../../../data/batch/text.js';
import { EmberlineError } from '../../../spec/errors.js';
import type { Period } from '../../../spec/pipeline/evaluate.js';
import { quoted } from '../../../spec/text/wording.js';
import { asText } from '../../features/values/as-text.js';

const MICROSECONDS_A_DAY = 86_400_000_000;
/** 1 January 1970 was a Thursday. */
const DAYS_SINCE_MONDAY = 3;
/** A result must fit in one of Temporal's messages. */
const LONGEST_VALUE = 200;

export interface BatchSegments {
  /** For each row, the place of its segment in `values`, which may have repeats. */
  codes: Int32Array;
  values: (string | null)[];
  /** Present where the column holds dates or times. */
  period?: Period;
}

/** The period that a date such as 2026-03-14 is in. For a year, a month such as 2026-03 will do. */
export function periodOf(date: string, period: Exclude<Period, 'week'>): string {
  if (period === 'day') return date;
  const [, year, month] = /^(.?\d+)-(\d\d)/.exec(date) ?? [];
  if (year === undefined || period === 'year') return year ?? date;
  return period === 'month' ? `${year}-${month}` : `${year}-Q${Math.ceil(Number(month) / 3)}`;
}

const isMoment = (column: NumberColumn | TextColumn): boolean =>
  column.kind === 'number' && (column.type === 'DATE' || column.type === 'TIMESTAMP');

export function segmentsOf(batch: Batch, by: string, period: Period | undefined, timeZone: string): BatchSegments {
  const column = batch.columns.get(by);
  if (column?.kind !== 'text' && column?.kind !== 'number') {
    throw new EmberlineError(
      'WRONG_TYPE',
      `The metrics cannot go by ${quoted(by)}, which holds lists. Name a column of single values.`,
    );
  }
  if (isMoment(column)) return periodsOf(column as NumberColumn, period ?? 'day');
  if (period === undefined) {
    const { codes, entries } = asText(column);
    return { codes: codes.map((code) => code + 1), values: [null, ...decodeEntries(entries)] };
  }
  if (column.kind === 'number') {
    throw new EmberlineError(
      'WRONG_TYPE',
      `A period needs dates or times, and ${quoted(by)} holds numbers. Leave the period out.`,
    );
  }
  const times = conformBatch(batch, [{ kind: 'number', name: by, type: 'TIMESTAMP' }], timeZone);
  return periodsOf(times.columns.get(by) as NumberColumn, period);
}

function periodsOf({ type, values: moments, nulls }: NumberColumn, period: Period): BatchSegments {
  const values: (string | null)[] = [null];
  const codeOfDay = new Map<number, number>();
  const nameOf = (day: number): string =>
    period === 'week'
      ? spellMoment(Math.floor((day + DAYS_SINCE_MONDAY) / 7) * 7 - DAYS_SINCE_MONDAY, 'DATE')
      : periodOf(spellMoment(day, 'DATE'), period);
  const codes = new Int32Array(moments.length).map((_, row) => {
    if (nulls?.[row]) return 0;
    const day = Math.floor(Number(moments[row]) / (type === 'DATE' ? 1 : MICROSECONDS_A_DAY));
    if (!codeOfDay.has(day)) codeOfDay.set(day, values.push(nameOf(day)) - 1);
    return codeOfDay.get(day) as number;
  });
  return { codes, values, period };
}

export function shownValue(value: string | null): string | null {
  return value !== null && value.length > LONGEST_VALUE ? `${value.slice(0, LONGEST_VALUE)}...` : value;
}

/** Numbers in their order, then text in the order of its code units, and the missing value last. */
export function compareValues(left: string | null, right: string | null): number {
  if (left === null || right === null) return Number(left === null) - Number(right === null);
  const [a, b] = [left, right].map((text) => (text.trim() === '' ? Number.NaN : Number(text)));
  return Number(Number.isNaN(a)) - Number(Number.isNaN(b)) || a - b || Number(left > right) - Number(left < right);
}
