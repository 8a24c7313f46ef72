import { plural, quoted } from '../../spec/text/wording.js';

/** Something that stages did about values of one column, in `count` rows. Plain data. */
export interface Note {
  kind: 'unseen' | 'kept' | 'missing' | 'filled' | 'skipped' | 'averaged' | 'unknownId';
  column: string;
  count: number;
  /** The first such value. */
  example?: string;
}

/** Start with `[]`. */
export type Notes = Note[];

export function addNote(notes: Notes | undefined, note: Note): void {
  if (!notes || note.count === 0) return;
  const known = notes.find(({ kind, column }) => kind === note.kind && column === note.column);
  if (!known) {
    notes.push({ ...note });
    return;
  }
  known.count += note.count;
  known.example ??= note.example;
}

/** Changes and returns `left`. */
export function mergeNotes(left: Notes, right: Notes): Notes {
  for (const note of right) addNote(left, note);
  return left;
}

const WORDING: Record<Note['kind'], (rows: string, example: string) => string> = {
  unseen: (rows, example) => `has a value that training did not see in ${rows}${example}. It counts as missing.`,
  kept: (rows, example) => `has a null or unseen value in ${rows}${example}. It goes in the extra category.`,
  missing: (rows) => `is null in ${rows}. It counts as missing.`,
  filled: (rows) => `has no value in ${rows}. The training mean is used.`,
  averaged: (rows, example) =>
    `has a value that training did not see in ${rows}${example}. It is encoded as the label's mean.`,
  unknownId: (rows) => `has an id that is missing or was not in training in ${rows}. Such rows have no prediction.`,
  skipped: (rows, example) => `has a missing or invalid value in ${rows}${example}. Such rows are skipped.`,
};

/** One warning for each note. `row` says which rows they are, such as "test row". */
export function describeNotes(notes: Notes, row = 'row'): string[] {
  return notes.map(({ kind, column, count, example }) => {
    const such = example === undefined ? '' : `, such as ${quoted(example)}`;
    return `Column ${quoted(column)} ${WORDING[kind](plural(count, row), such)}`;
  });
}
