import { z } from 'zod';
import type { TokensColumn } from '../../../data/batch/column.js';
import { textReader } from '../../../data/batch/text.js';
import { countItems } from '../../../kernels/text/count-items.js';
import type { CountRows } from '../../../kernels/text/hasher.js';
import { EmberlineError } from '../../../spec/errors.js';
import type { SpecOf } from '../../../spec/stages/index.js';
import { quoted } from '../../../spec/text/wording.js';
import { distinctTexts, oneToOne } from '../saved.js';
import { originOf, sourcesOf } from '../scope.js';
import { vectorField } from '../slots.js';
import type { Binding, FitScope, Scope, StageTools } from '../stage.js';
import { sparseVector } from '../values/blocks.js';
import { ByteIndex } from '../values/byte-index.js';
import { distinctLists } from '../values/token-lists.js';

export const schema = z.strictObject({
  type: z.literal('CountVectorizer'),
  ...oneToOne,
  vocabulary: distinctTexts.min(1),
  minTF: z.number().min(0),
  binary: z.boolean(),
  /** Set by the default features of free text, whose explanations name the words. */
  automatic: z.literal(true).optional(),
});
type CountVectorizer = z.infer<typeof schema>;

export function bind(stage: CountVectorizer, scope: Scope, tools: StageTools): Binding {
  const { inputCol, outputCol, vocabulary, minTF, binary } = stage;
  const input = scope.field(inputCol, 'tokens');
  const width = vocabulary.length;
  let known: ByteIndex | undefined;
  return {
    inputs: [input],
    outputs: [
      vectorField(outputCol, [input], [{ name: outputCol, sources: sourcesOf(input), width, categories: vocabulary }]),
    ],
    apply([given]) {
      known ??= ByteIndex.of(vocabulary);
      const { lists, listOfRow } = distinctLists(given as TokensColumn);
      const slots = new Int32Array(lists.spans.length / 2);
      for (let token = 0; token < slots.length; token++) {
        const slot = known.find(lists.bytes, lists.spans[2 * token], lists.spans[2 * token + 1]);
        slots[token] = slot < 0 ? width : slot;
      }
      const counts = frequent(countItems(tools.machine, slots, lists.rowStarts), lists.rowStarts, width, minTF);
      if (binary) counts.values.fill(1);
      return { columns: [sparseVector(width, counts, listOfRow)] };
    },
  };
}

/** Drops the counts that are too low, and that of unknown words, which were counted at `width`. */
function frequent(all: CountRows, tokenStarts: Int32Array, width: number, minTF: number): CountRows {
  const { indices, values } = all;
  const rowStarts = new Int32Array(all.rowStarts.length);
  let end = 0;
  for (let row = 1; row < rowStarts.length; row++) {
    const least = minTF >= 1 ? minTF : minTF * (tokenStarts[row] - tokenStarts[row - 1]);
    for (let item = all.rowStarts[row - 1]; item < all.rowStarts[row]; item++) {
      if (indices[item] === width || values[item] < least) continue;
      indices[end] = indices[item];
      values[end++] = values[item];
    }
    rowStarts[row] = end;
  }
  return { rowStarts, indices: indices.subarray(0, end), values: values.subarray(0, end) };
}

/** The commonest words come first, and equally common ones go alphabetically. */
export function fit(spec: SpecOf<'CountVectorizer'>, scope: FitScope): CountVectorizer[] | undefined {
  const { type, inputCol, outputCol, minTF, binary } = spec;
  const input = scope.field(inputCol, 'tokens');
  const words = scope.tally('words', input, {});
  if (!words) return undefined;
  const inRows = (bound: number): number => (bound >= 1 ? bound : bound * words.rows);
  const [fewest, most] = [inRows(spec.minDF), inRows(spec.maxDF ?? Number.POSITIVE_INFINITY)];
  const counts = words.counts.map((count, i) =>
    words.rowCounts[i] >= fewest && words.rowCounts[i] <= most ? count : 0,
  );
  const cutOff = Math.max(1, counts.toSorted().at(-spec.vocabSize) ?? 0);
  const { bytes, offsets } = words.entries;
  const read = textReader(bytes);
  const candidates: { word: string; count: number }[] = [];
  counts.forEach((count, i) => {
    if (count >= cutOff) candidates.push({ word: read(offsets[i], offsets[i + 1]), count });
  });
  if (candidates.length === 0) {
    throw new EmberlineError(
      'FIT_FAILED',
      `CountVectorizer found no word of the column ${quoted(originOf(input))} to keep. Lower minDF, or raise maxDF.`,
    );
  }
  candidates.sort((a, b) => b.count - a.count || (a.word < b.word ? -1 : 1));
  const vocabulary = candidates.slice(0, spec.vocabSize).map(({ word }) => word);
  return [{ type, inputCol, outputCol, vocabulary, minTF, binary }];
}
