import { z } from 'zod';
import type { NumberColumn, ScalarBlock, TextColumn } from '../../../data/batch/column.js';
import { EmberlineError } from '../../../spec/errors.js';
import { plural, quoted } from '../../../spec/text/wording.js';
import { addNote } from '../notes.js';
import { manyToOne } from '../saved.js';
import { originOf, refuseTemporal, sourcesOf } from '../scope.js';
import { vectorField } from '../slots.js';
import { allFitted, type Binding, type FitScope, type Scope } from '../stage.js';
import { IdIndex, type Ids } from '../values/id-index.js';
import { markNaN, withoutRows } from './common/invalid-rows.js';

function areIds(value: unknown): value is Ids {
  if (value instanceof BigInt64Array) return true;
  const { offsets, bytes } = (value ?? {}) as Record<string, unknown>;
  if (!(offsets instanceof Int32Array && bytes instanceof Uint8Array)) return false;
  return offsets.at(-1) === bytes.length && offsets.every((offset, at) => offset >= (offsets[at - 1] ?? 0));
}

/**
 * Makes a vector with a slot for each input, which holds the place of the row's id in that input's `ids`. No pipeline
 * names this stage: a recommender adds it for its users and items.
 */
export const schema = z
  .strictObject({
    type: z.literal('IdIndexer'),
    ...manyToOne,
    ids: z.array(z.custom<Ids>(areIds, 'expected ids')),
    /** Whether a row with an unknown id gets NaN, or is dropped. */
    onUnknown: z.enum(['nan', 'drop']),
  })
  .refine(({ inputCols, ids }) => inputCols.length === ids.length, 'expected a list of ids for each input');

export type IdIndexer = z.infer<typeof schema>;
export type IdIndexerSpec = Omit<IdIndexer, 'ids'>;

export function bind({ inputCols, outputCol, ids, onUnknown }: IdIndexer, scope: Scope): Binding {
  const inputs = inputCols.map((name, at) => scope.field(name, ids[at] instanceof BigInt64Array ? 'number' : 'text'));
  const groups = inputs.map((field) => ({ name: field.name, sources: sourcesOf(field), width: 1 }));
  let indexes: IdIndex[] | undefined;
  return {
    inputs,
    outputs: [vectorField(outputCol, inputs, groups)],
    dropsRows: onUnknown === 'drop',
    apply(columns, rows, notes) {
      indexes ??= ids.map((list) => IdIndex.of(list));
      let unknown: Uint8Array | undefined;
      const blocks = indexes.map((index, at): ScalarBlock => {
        const indices = index.indices(columns[at] as NumberColumn | TextColumn);
        let count = 0;
        for (let row = 0; row < rows; row++) count += indices[row] >>> 31;
        if (count === 0) return { kind: 'scalar', values: indices };
        addNote(notes, { kind: 'unknownId', column: originOf(inputs[at]), count });
        const values = Float64Array.from(indices, (each) => (each < 0 ? Number.NaN : each));
        unknown = markNaN(values, unknown ?? new Uint8Array(rows));
        return { kind: 'scalar', values };
      });
      const vectors = { kind: 'vector', blocks } as const;
      return unknown && onUnknown === 'drop' ? withoutRows(vectors, unknown) : { columns: [vectors] };
    },
  };
}

export function fit(spec: IdIndexerSpec, scope: FitScope): IdIndexer[] | undefined {
  const fields = spec.inputCols.map((name) => refuseTemporal(scope.field(name, 'number', 'text'), 'A recommender'));
  const totals = allFitted(fields.map((field) => scope.tally('ids', field, {})));
  for (const [at, { unusable }] of totals?.entries() ?? []) {
    if (unusable === 0) continue;
    const problem = fields[at].kind === 'text' ? 'is null' : 'is null, or is no whole number that is held exactly,';
    throw new EmberlineError(
      'BAD_VALUE',
      `The id ${quoted(originOf(fields[at]))} ${problem} in ${plural(unusable, 'training row')}. ` +
        'Leave such rows out, or cast the column to VARCHAR, in an etl step.',
    );
  }
  return totals && [{ ...spec, ids: totals.map(({ ids }) => ids) }];
}
