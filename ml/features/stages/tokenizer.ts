import { z } from 'zod';
import type { TextColumn } from '../../../data/batch/column.js';
import type { TextLists, Texts } from '../../../kernels/text/spans.js';
import { gapsWhere, splitTexts } from '../../../kernels/text/split.js';
import { addNote } from '../notes.js';
import { oneToOne } from '../saved.js';
import { originOf, sourcesOf } from '../scope.js';
import type { Binding, Scope, StageTools } from '../stage.js';
import { countNulls, tokenize } from '../values/token-lists.js';

export const schema = z.strictObject({ type: z.literal('Tokenizer'), ...oneToOne });
type Tokenizer = z.infer<typeof schema>;

export function bind(stage: Tokenizer, scope: Scope, { machine }: StageTools): Binding {
  const gaps = gapsWhere((character) => ' \t\n\v\f\r'.includes(character), false);
  return bindSplitter(stage, scope, (texts) => splitTexts(machine, texts, { gaps, lowerCase: true, shortest: 0 }));
}

export function bindSplitter(
  { inputCol, outputCol, quiet }: { inputCol: string; outputCol: string; quiet?: true },
  scope: Scope,
  split: (texts: Texts) => TextLists,
): Binding {
  const input = scope.field(inputCol, 'text');
  return {
    inputs: [input],
    outputs: [{ kind: 'tokens', name: outputCol, sources: sourcesOf(input) }],
    apply([given], _rows, notes) {
      const tokens = tokenize(given as TextColumn, split);
      if (!quiet) addNote(notes, { kind: 'missing', column: originOf(input), count: countNulls(tokens) });
      return { columns: [tokens] };
    },
  };
}
