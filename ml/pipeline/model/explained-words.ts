// Names the words of a free text that moved its row's score most.
import type { VectorColumn } from '../../../data/batch/column.js';
import { forEachEntry, placeBlocks } from '../../../kernels/features.js';
import type { WordContribution } from '../../../spec/run/result.js';
import type { WordPlayers } from './explained-columns.js';

const MOST_WORDS = 5;

/** For each row, the words of its text that have the largest contributions, whatever their sign. */
export function strongestWords(
  { vocabulary, firstSlot, firstPlayer }: WordPlayers,
  features: VectorColumn,
  byPlayer: Float64Array[],
): WordContribution[][] {
  const { scattered } = placeBlocks(features.blocks);
  return Array.from(byPlayer[firstPlayer], (_, row) => {
    const found: WordContribution[] = [];
    forEachEntry(scattered, row, (slot) => {
      const word = vocabulary[slot - firstSlot];
      const contribution = word === undefined ? 0 : byPlayer[firstPlayer + slot - firstSlot][row];
      if (contribution !== 0) found.push({ word, contribution });
    });
    return found.sort((a, b) => Math.abs(b.contribution) - Math.abs(a.contribution)).slice(0, MOST_WORDS);
  });
}

/** As in "free +1.21, call +0.483, me -0.3". */
export function wordsText(words: WordContribution[]): string {
  return words
    .map(({ word, contribution }) => `${word} ${contribution > 0 ? '+' : ''}${Number(contribution.toPrecision(3))}`)
    .join(', ');
}
