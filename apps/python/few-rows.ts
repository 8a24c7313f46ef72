// Encoding and decoding Arrow takes far longer than scoring a row does, so a few rows travel as JSON instead.
import type { Column } from '../../data/batch/column.js';
import { rowsToBatch } from '../../data/batch/rows.js';
import { decodeEntries } from '../../data/batch/text.js';
import { describeNotes, type Notes } from '../../ml/features/notes.js';
import type { Scorer } from '../../ml/pipeline/model/scorer.js';
import { EmberlineError } from '../../spec/errors.js';

/** A time is its ISO 8601 text in a list, which tells it from other text. */
export type Cell = string | number | boolean | null | [time: string];

export interface ScoreColumn {
  /** Arrow's name for the type. */
  type: string;
  values: unknown[];
}

const ARROW_TYPES: Record<string, string> = { DOUBLE: 'float64', INTEGER: 'int32', BIGINT: 'int64', BOOLEAN: 'bool' };

/** How a fraction or a time is spelled as a category depends on its column's type, which JSON does not carry. */
const needsItsType = (cell: Cell): boolean =>
  Array.isArray(cell) || (typeof cell === 'number' && !Number.isSafeInteger(cell));

function plainColumn(column: Column): ScoreColumn | undefined {
  if (column.kind === 'text') {
    const texts = decodeEntries(column.entries);
    return { type: 'string', values: Array.from(column.codes, (code) => texts[code] ?? null) };
  }
  if (column.kind !== 'number' || !ARROW_TYPES[column.type] || column.nulls?.includes(1)) return undefined;
  const numbers = Array.from(column.values as Float64Array, Number);
  if (!numbers.every(column.type === 'BIGINT' ? Number.isSafeInteger : Number.isFinite)) return undefined;
  return { type: ARROW_TYPES[column.type], values: column.type === 'BOOLEAN' ? numbers.map(Boolean) : numbers };
}

/**
 * Each row has a cell for each of the scorer's inputs. Gives undefined where the scores or the error might differ from
 * those of the same rows as Arrow, and Python then sends that.
 */
export async function scoreFewRows(
  scorer: Scorer,
  rows: Cell[][],
  timeZone: string,
  warn: (warning: string) => void,
): Promise<ScoreColumn[] | undefined> {
  const { inputs, styles } = scorer;
  if (rows.some((row) => inputs.some(({ kind }, at) => kind !== 'number' && needsItsType(row[at])))) return undefined;
  const objects = rows.map((row) =>
    Object.fromEntries(row.map((cell, at) => [inputs[at].name, Array.isArray(cell) ? cell[0] : cell])),
  );
  const notes: Notes = [];
  try {
    const scored = await scorer.score(rowsToBatch(objects, inputs, timeZone, styles), notes);
    const columns = [...scored.columns.values()].map(plainColumn);
    if (columns.includes(undefined)) return undefined;
    for (const warning of describeNotes(notes)) warn(warning);
    return columns as ScoreColumn[];
  } catch (error) {
    if (error instanceof EmberlineError) return undefined;
    throw error;
  }
}
