import type { ColumnSchema } from '../../spec/columns.js';
import type { SqlDialect } from '../../spec/pipeline/dialect.js';
import type { EtlSourceSpec, EtlStepSpec, SplitSpec } from '../../spec/pipeline/etl.js';
import type { Params } from '../../spec/pipeline/params.js';
import type { RunRef } from '../../spec/run/run-ref.js';

/** The part of a pipeline that defines its tables. Paths are absolute, and may hold `{date}`. */
export interface EtlJob {
  sources: Record<string, EtlSourceSpec>;
  etl: EtlStepSpec[];
  dialect?: SqlDialect;
  /** For `$name` in SQL. Those in paths were filled in when the pipeline was loaded. */
  params?: Params;
  timeZone: string;
  /** A model's training schema, by which the sources' columns are read. */
  expected?: ColumnSchema[];
  /** As in `FoundModels`. It gives the defaults for the sources' settings. */
  readings?: string;
  /** For tests: other sizes of buckets and lookups than the usual ones. */
  sizes?: Record<string, number>;
}

/** What a table's reader needs besides its values. After a join or a grouping, each costs another exchange of the rows. */
export interface TableNeeds {
  /** Whether the rows must be in their documented order. A number asks for only so many of the first. */
  order: boolean | number;
  /** Whether they need the identity that splits, samples and fits draw by. */
  identity: boolean;
}

export interface TableRequest {
  job: EtlJob;
  /** A source or a step. The default is the last step, or the only source. */
  table?: string;
  run: RunRef;
}

/** A planned table. The reference is valid until the run's work folder is removed. */
export interface TableRef {
  uri: string;
  partitions: number;
  /** Of all the sources that the table comes from. `read` counts the rejected rows too. */
  rows: { read: number; rejected: number };
  /** Present when the rows may not be in their documented order. It is the plan from which `putInOrder` starts. */
  unorderedPlan?: string;
}

export interface PagesRequest {
  table: TableRef;
  split?: SplitSpec;
  /** What `stratify: true` balances. */
  labelCol?: string;
  /** The columns to keep, where they exist. The default is all. */
  columns?: string[];
  /** Where scores of this same table will go, if it is to be scored next. */
  scoresTo?: string;
  /** Whether only this thread will read the pages, so that a short job need not store them. */
  staysInProcess?: boolean;
  run: RunRef;
}

export interface TrainingSetRef {
  uri: string;
  rows: { train: number; test: number };
}

/** What `check` shows. */
export interface EtlCheck {
  /** The name and columns of the table that was asked for. */
  table: string;
  columns: ColumnSchema[];
  tables: {
    name: string;
    kind: 'source' | 'rowWise' | 'merged' | 'keyed' | 'whole';
    how: string;
    columns: ColumnSchema[];
  }[];
  /** The same as text, with a line for each source and step. */
  lines: string[];
}

/** Numbered tasks, described by the file at `uri`. */
export interface TaskList {
  uri: string;
  count: number;
  /** What progress calls the tasks, if not files or partitions. */
  unit?: string;
}

export interface StageTasks extends TaskList {
  /** To pass as `after` once the tasks have run. */
  id?: string;
  /** When no tasks are left, `uri` is the plan of the finished table. */
  isLast?: boolean;
  isUnordered?: boolean;
}

export interface PlannedTable {
  uri: string;
  /** 0 when every step is row-wise, and otherwise 1. Earlier releases had a stage for each other step. */
  stages: number;
  /** How many partitions are read with `onBadRow: skip`, and so may have rejected rows. */
  lenient: number;
}

export interface EtlActivities {
  /** With `everything`, also the sources that the table does not need. */
  listInputs(input: TableRequest & { everything?: boolean }): Promise<TaskList>;
  inspectInput(input: TaskList, task: number): Promise<void>;
  checkTables(input: TableRequest & { inputs: TaskList; split?: SplitSpec; labelCol?: string }): Promise<EtlCheck>;
  planTable(input: TableRequest & { inputs: TaskList }): Promise<PlannedTable>;
  /** The next tasks that the table needs. By default it needs both order and identity. */
  startStage(input: { plan: string; needs?: TableNeeds; after?: string; run: RunRef }): Promise<StageTasks>;
  storePiece(input: TaskList, task: number): Promise<void>;
  /** Only a run that an earlier release began calls it. It fails in the way that makes the run plan its table again. */
  finishStage(input: { plan: string; stage: number }): Promise<void>;
  fileRejectedRows(input: { plan: string; run: RunRef }, task: number): Promise<void>;
  finishTable(input: { plan: string; run: RunRef }): Promise<TableRef>;
  /** Counts the rows of each stratum for a stratified split. Run the tasks with `storePiece`. */
  startStrata(input: PagesRequest): Promise<TaskList>;
  startPages(input: PagesRequest): Promise<TaskList>;
  writePages(input: TaskList, task: number): Promise<void>;
  finishPages(input: { pages: TaskList; run: RunRef }): Promise<TrainingSetRef>;
}
