// The default features of a column of free text: which common words a row has, and how many words and numbers.
import type { Field } from '../../../data/batch/field.js';
import { unusedName } from '../scope.js';
import type { FitScope } from '../stage.js';
import type { FittedStage } from '../stage-table.js';
import { orderedLabels } from '../stages/string-indexer.js';
import { WORD_SPLITTING } from '../tallies/common-words.js';
import type { TextCounts } from '../tallies/text-counts.js';

const MOST_WORDS = 1000;
/** A rarer word teaches little, and may be somebody's name or number. */
const LEAST_ROWS_OF_A_WORD = 3;
/** Below these, a column is a list of names or categories. */
const FREE_TEXT = { wordsEach: 2.5, values: 100, shareOfRows: 0.05 };
const SPACE = 0x20;

/** Whether the values are mostly of several words, and too varied for categories alone to describe. */
export function isFreeText({ entries: { bytes }, counts, present, partial }: TextCounts, isIdLike: boolean): boolean {
  const isVaried = partial || counts.length >= Math.max(FREE_TEXT.values, present * FREE_TEXT.shareOfRows);
  if (!isIdLike && !isVaried) return false;
  let words = counts.length;
  for (let at = 1; at < bytes.length; at++) if (bytes[at] > SPACE && bytes[at - 1] <= SPACE) words++;
  return words >= FREE_TEXT.wordsEach * counts.length;
}

/**
 * Undefined until the words are counted, and with no stages if none is common enough. `notesNulls` is false where
 * another stage already counts the column's nulls for the warnings.
 */
export function encodeFreeText(
  field: Field,
  scope: FitScope,
  notesNulls: boolean,
): { stages: FittedStage[]; outputs: string[] } | undefined {
  const counts = scope.tally('commonWords', field, {});
  if (!counts) return undefined;
  const common = orderedLabels(counts, 'frequencyDesc').filter(({ count }) => count >= LEAST_ROWS_OF_A_WORD);
  if (common.length === 0) return { stages: [], outputs: [] };
  const vocabulary = common.slice(0, MOST_WORDS).map(({ label }) => label);
  const outputs = ['words', 'length', 'numbers'].map((part) => unusedName(`${field.name}.${part}`, scope.fields));
  const [words, length, numbers] = outputs;
  const split = { ...WORD_SPLITTING, inputCol: field.name };
  // With one bucket, hashing counts the tokens.
  const count = { type: 'HashingTF', numFeatures: 1, binary: false, hash: 'murmur3' } as const;
  const stages: FittedStage[] = [
    { ...split, outputCol: words, ...(!notesNulls && { quiet: true }) },
    { ...split, outputCol: numbers, pattern: '[0-9]+', gaps: false, toLowercase: false, quiet: true },
    { ...count, inputCol: words, outputCol: length },
    { ...count, inputCol: numbers, outputCol: numbers },
    { type: 'CountVectorizer', inputCol: words, outputCol: words, vocabulary, minTF: 1, binary: true, automatic: true },
  ];
  return { stages, outputs };
}
