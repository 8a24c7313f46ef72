import type { Batch, Column } from '../../data/batch/column.js';
import { type Field, requireNamed } from '../../data/batch/field.js';
import { gather, takeColumn } from '../../data/batch/take.js';
import { EmberlineError } from '../../spec/errors.js';
import { quoted } from '../../spec/text/wording.js';
import { BoundStages } from './bound-stages.js';
import type { Notes } from './notes.js';
import type { Binding, StageTools } from './stage.js';
import type { FittedStage } from './stage-table.js';

export interface Transformer {
  /** The input columns that a batch must have, with these names and types. */
  reads: Field[];
  /** Those of them that may be given as FLOAT in place of DOUBLE, which spares a copy. */
  takesFloats: Set<Field>;
  /** The wanted columns, in the order asked. The batch that comes out has them under the names asked. */
  fields: Field[];
  /** `kept` lists the rows that are left, or is null when all are. `trainingKeys` are as a `Binding` takes them. */
  transform(
    batch: Batch,
    notes?: Notes,
    trainingKeys?: Uint32Array,
  ): Promise<{ batch: Batch; kept: Int32Array | null }>;
}

export interface CompileOptions extends StageTools {
  /**
   * In training every stage that drops rows runs. In scoring, one that makes nothing wanted runs only if it needs no
   * further column, so that a filter on the label does not make scoring need the label.
   */
  training: boolean;
}

/** `input` holds the columns that the stages were fitted on. Only the stages that `wanted` needs will run. */
export async function compileStages(
  stages: readonly FittedStage[],
  input: readonly Field[],
  wanted: readonly string[],
  options: CompileOptions,
): Promise<Transformer> {
  const bound = new BoundStages(input, options);
  for (const stage of stages) await bound.add(stage);
  const fields = wanted.map((name) => requireNamed(bound.fields, name, 'The model'));

  const { needed, running } = neededBindings(bound.bindings, input, fields, options.training);
  const reads = input.filter((field) => needed.has(field));
  const strict = new Set([...fields, ...running.flatMap((binding) => (binding.takesFloats ? [] : binding.inputs))]);
  const takesFloats = new Set(
    reads.filter((field) => field.kind === 'number' && field.type === 'DOUBLE' && !strict.has(field)),
  );
  return { reads, takesFloats, fields, transform: runner(running, reads, fields, wanted) };
}

/** The stages that must run to make `fields`, and the columns that they read or make. */
export function neededBindings(
  bindings: Binding[],
  input: readonly Field[],
  fields: Field[],
  training: boolean,
): ReturnType<typeof trace> {
  const forWanted = trace(bindings, fields, () => false);
  const isFree = (filter: Binding): boolean => {
    const { needed } = trace(bindings, filter.inputs, () => false);
    return input.every((field) => !needed.has(field) || forWanted.needed.has(field));
  };
  return trace(bindings, fields, (filter) => training || isFree(filter));
}

/** Walks back from `fields` to all that they are made from, taking in the row filters that `runs` accepts. */
function trace(
  bindings: Binding[],
  fields: Field[],
  runs: (filter: Binding) => boolean,
): { needed: Set<Field>; running: Binding[] } {
  const needed = new Set(fields);
  const running: Binding[] = [];
  for (const binding of bindings.toReversed()) {
    const used = binding.outputs.filter((field) => needed.has(field));
    if (used.length === 0 && !(binding.dropsRows && runs(binding))) continue;
    running.push(binding);
    for (const field of binding.inputsOf ? used.flatMap(binding.inputsOf) : binding.inputs) needed.add(field);
  }
  return { needed, running: running.reverse() };
}

function runner(
  bindings: Binding[],
  reads: Field[],
  fields: Field[],
  names: readonly string[],
): Transformer['transform'] {
  const all = [...reads, ...bindings.flatMap((binding) => binding.outputs)];
  const slotOf = new Map(all.map((field, slot) => [field, slot]));
  // An input that nothing wanted needs gets a slot that is never filled.
  const slotsOf = (some: Field[]): number[] => some.map((field) => slotOf.get(field) ?? all.length);
  const steps = bindings.map((binding) => ({ binding, inputs: slotsOf(binding.inputs) }));
  const results = slotsOf(fields);
  const lastUse = all.map(() => -1);
  for (const [step, { inputs }] of steps.entries()) for (const slot of inputs) lastUse[slot] = step;
  for (const slot of results) lastUse[slot] = steps.length;

  return async (batch, notes, trainingKeys) => {
    let keys = trainingKeys;
    const slots = reads.map((field) => columnOf(batch, field));
    let { rows } = batch;
    let kept: Int32Array | null = null;
    for (let step = 0; step < steps.length; step++) {
      const inputs = steps[step].inputs.map((slot) => slots[slot]);
      const pending = steps[step].binding.apply(inputs, rows, notes, keys);
      const applied = pending instanceof Promise ? await pending : pending;
      if (applied.kept && applied.kept.length < rows) {
        for (let slot = 0; slot < slots.length; slot++) {
          if (lastUse[slot] > step && slots[slot]) slots[slot] = takeColumn(slots[slot], applied.kept);
        }
        kept = kept ? gather(kept, applied.kept) : applied.kept;
        keys &&= gather(keys, applied.kept);
        rows = applied.kept.length;
      }
      for (const column of applied.columns) slots.push(column);
    }
    const columns = new Map<string, Column>();
    for (let i = 0; i < results.length; i++) columns.set(names[i], slots[results[i]]);
    return { batch: { rows, columns }, kept };
  };
}

function columnOf(batch: Batch, field: Field): Column {
  const column = batch.columns.get(field.name);
  if (column?.kind === field.kind) return column;
  throw column
    ? new EmberlineError('WRONG_TYPE', `The column ${quoted(field.name)} is not of the type that it had in training.`)
    : new EmberlineError('MISSING_COLUMN', `The model needs the column ${quoted(field.name)}. Add it to the data.`);
}
