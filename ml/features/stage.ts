import type { Column } from '../../data/batch/column.js';
import type { Field } from '../../data/batch/field.js';
import type { Machine } from '../../kernels/wasm/machine.js';
import type { BatchSql } from '../passes/batch-sql.js';
import type { Notes } from './notes.js';
import type { TallyArgs, TallyName, TallyTotal } from './tallies/index.js';

export type Translate = (statement: string, input: readonly Field[]) => Promise<string>;

export type FieldOfKind<Kind extends Field['kind']> = Extract<Field, { kind: Kind }>;

/** The columns that there are at one point of a pipeline. */
export interface Scope {
  readonly fields: readonly Field[];
  /** Fails, in the stage's name, when the column is absent or of another kind. */
  field<Kind extends Field['kind']>(name: string, ...kinds: Kind[]): FieldOfKind<Kind>;
}

export interface StageTools {
  machine: Machine;
  sql: BatchSql;
}

/** When a stage drops rows, `kept` lists those that are left, and the columns hold only them. */
export interface StageOutput {
  columns: Column[];
  kept?: Int32Array | null;
}

/** A fitted stage that knows its columns. Lookups are built once, here or on first use. */
export interface Binding {
  /** Fields of the scope, in the order that `apply` takes their columns. */
  inputs: Field[];
  /** Each takes the place of any column of the same name. */
  outputs: Field[];
  /** All the columns that later stages see, where those are not just the scope's and the outputs. */
  fields?: Field[];
  /** Where an output needs only some of the inputs. `apply` may then find the columns of the others undefined. */
  inputsOf?(output: Field): Field[];
  dropsRows?: boolean;
  /** Whether a FLOAT column gives the same values as its copy in doubles, where the input is a DOUBLE. */
  takesFloats?: boolean;
  /** `trainingKeys` are given for the rows that the stages were fitted on, while a model learns from them. */
  apply(
    inputs: Column[],
    rows: number,
    notes: Notes | undefined,
    trainingKeys?: Uint32Array,
  ): StageOutput | Promise<StageOutput>;
}

export interface FitScope extends Scope {
  /**
   * A sum over the training rows, or undefined until a pass has made it. A fit that lacks one gives undefined, and is
   * called again after the pass. Whatever all fits ask for in one round shares that pass.
   */
  tally<Name extends TallyName>(name: Name, field: Field, args: TallyArgs<Name>): TallyTotal<Name> | undefined;
  /** Warnings from a call that returns undefined are dropped, since that call is repeated. */
  warn(message: string): void;
}

/** The fitted stages of several columns, once every one is there. */
export function allFitted<T>(stages: (T | undefined)[]): T[] | undefined {
  return stages.every((stage) => stage !== undefined) ? stages : undefined;
}
