import type { TextColumn } from '../../../data/batch/column.js';
import { splitterOf } from '../values/regex-splitter.js';
import { tokenize } from '../values/token-lists.js';
import type { Tally } from './tally.js';
import { categories, type TextCounts } from './text-counts.js';
import { words } from './word-counts.js';

/** Words end at ASCII spaces and punctuation, so that the letters of every alphabet stay together. */
export const WORD_SPLITTING = {
  type: 'RegexTokenizer',
  pattern: '[\\s!-/:-@\\[-`{-~]+',
  gaps: true,
  minTokenLength: 1,
  toLowercase: true,
} as const;

const MOST_COUNTED = 100_000;

/** How many rows of a text column have each word. The rarest are forgotten, so that memory stays bounded. */
export const commonWords: Tally<object, TextCounts> = {
  ofPage(column, rows, args, machine, page) {
    const tokens = tokenize(column as TextColumn, splitterOf(WORD_SPLITTING, machine));
    const { entries, rowCounts } = words.ofPage(tokens, rows, args, machine, page);
    return { entries, counts: rowCounts, present: rows, partial: false };
  },
  merge: (left, right, _args, column) => categories.merge(left, right, { keepAtMost: MOST_COUNTED }, column),
};
