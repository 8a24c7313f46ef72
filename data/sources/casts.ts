import { sqlText } from '../duckdb/quote.js';
import type { FieldRead } from './profile.js';
import { alwaysFits, exactDigits, isFloat, isInteger, isMoment, isNumber, TIMESTAMPTZ } from './sql-types.js';

export interface Cast {
  sql: string;
  /** True, and never NULL, where the cast fails or changes the value. Absent when it cannot. */
  fails?: string;
}

/** A whole number is the same category whether it was stored as 1 or as 1.0. */
function asText(value: string, from: string): string {
  if (!isNumber(from) || isInteger(from)) return `${value}::VARCHAR`;
  return `regexp_replace(${value}::VARCHAR, '\\.0+$', '')`;
}

function fromText(value: string, read: FieldRead, to: string): Cast {
  const text = `nullif(trim(${value}), '')`;
  const sql = `TRY_CAST(${read.pattern ? `try_strptime(${text}, ${sqlText(read.pattern)})` : text} AS ${to})`;
  // DuckDB rounds text to fit an integer or a decimal, so any digit past the scale must be a zero.
  const digits = exactDigits(to);
  const rounds = digits ? ` OR regexp_matches(${text}, '\\.\\d{${digits.scale}}\\d*[1-9]|[eE]-')` : '';
  return { sql, fails: `(${text} IS NOT NULL AND (${sql} IS NULL${rounds}))` };
}

/** DuckDB's own casts round in silence, so each that could is checked by casting back. */
export function castOf(value: string, read: FieldRead, to: string): Cast {
  const from = read.type;
  if (from === to) return { sql: value };
  if (to === 'VARCHAR') return { sql: asText(value, from) };
  if (alwaysFits(from, to) || (isMoment(from) && to === TIMESTAMPTZ)) return { sql: `CAST(${value} AS ${to})` };
  if (from === 'VARCHAR') return fromText(value, read, to);
  const sql = `TRY_CAST(${value} AS ${to})`;
  const mayRound = to === 'FLOAT' || (isFloat(to) && (exactDigits(from)?.scale ?? 0) > 0);
  if (mayRound) return { sql, fails: `(${value} IS NOT NULL AND ${sql} IS NULL)` };
  return { sql, fails: `(TRY_CAST(${sql} AS ${from}) IS DISTINCT FROM ${value})` };
}
