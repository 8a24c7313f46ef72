import { z } from 'zod';
import type { Block, NumberColumn, ScalarBlock } from '../../../data/batch/column.js';
import { toScalarBlock } from '../../../data/batch/numbers.js';
import { gather } from '../../../data/batch/take.js';
import { EmberlineError } from '../../../spec/errors.js';
import { invalidPolicy } from '../../../spec/stages/common.js';
import { quoted } from '../../../spec/text/wording.js';
import { addNote } from '../notes.js';
import { manyToOne } from '../saved.js';
import { originOf, refuseTemporal } from '../scope.js';
import { groupsOf, vectorField } from '../slots.js';
import type { Binding, Scope, StageTools } from '../stage.js';
import { asCoded } from '../values/coded.js';
import { countNaN } from '../values/column-sum.js';
import { markNaN, withoutRows } from './common/invalid-rows.js';

export const schema = z.strictObject({
  type: z.literal('VectorAssembler'),
  ...manyToOne,
  handleInvalid: invalidPolicy.optional(),
});
type VectorAssembler = z.infer<typeof schema>;

/** No value is copied: the output is its inputs' blocks, side by side. */
export function bind(stage: VectorAssembler, scope: Scope, { machine }: StageTools): Binding {
  const { type, inputCols, outputCol, handleInvalid } = stage;
  const inputs = inputCols.map((name) => refuseTemporal(scope.field(name, 'number', 'vector'), type));
  const checks = handleInvalid === 'error' || handleInvalid === 'skip';
  return {
    inputs,
    outputs: [vectorField(outputCol, inputs, inputs.flatMap(groupsOf))],
    dropsRows: handleInvalid === 'skip',
    takesFloats: true,
    apply(columns, rows, notes) {
      const blocks: Block[] = [];
      let invalid: Uint8Array | undefined;
      for (let i = 0; i < columns.length; i++) {
        const column = columns[i];
        if (column.kind === 'vector') {
          for (const block of column.blocks) blocks.push(block);
          continue;
        }
        const block = blockOf(column as NumberColumn);
        blocks.push(block);
        const count = checks ? countNaN(machine, block.values) : 0;
        if (count === 0) continue;
        if (handleInvalid === 'error') throw missingValue(originOf(inputs[i]));
        addNote(notes, { kind: 'skipped', column: originOf(inputs[i]), count });
        invalid = markNaN(block.values, invalid ?? new Uint8Array(rows));
      }
      return invalid ? withoutRows({ kind: 'vector', blocks }, invalid) : { columns: [{ kind: 'vector', blocks }] };
    },
  };
}

/** Category indices stay whole numbers, which take half the memory of doubles. */
function blockOf(column: NumberColumn): ScalarBlock {
  const coded = asCoded(column);
  return coded ? { kind: 'scalar', values: gather(coded.table, coded.codes) } : toScalarBlock(column);
}

function missingValue(column: string): EmberlineError {
  return new EmberlineError(
    'BAD_VALUE',
    `Column ${quoted(column)} has a null or NaN, and VectorAssembler has handleInvalid "error". ` +
      'Fill it with an Imputer, or train with handleInvalid "skip" or, for trees, unset.',
  );
}
