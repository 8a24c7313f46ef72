import type { ColumnSchema } from '../../spec/columns.js';
import type { SqlDialect } from '../../spec/pipeline/dialect.js';
import type { EtlSourceSpec } from '../../spec/pipeline/etl.js';
import type { Params } from '../../spec/pipeline/params.js';
import { quoted } from '../../spec/text/wording.js';
import type { SourceFile, SourcePartition } from '../sources/index.js';
import type { Partition } from '../sources/packs.js';
import type { Operator, RowWiseOperator } from '../sql/operators/operator.js';
import type { TablePartition } from '../tables/scan/partitions.js';
import type { TableVersion } from '../tables/scan/table.js';
import type { Sizes } from './sizes.js';

/** One query that runs on each partition by itself. */
export interface PartitionQuery {
  /** What messages call it. */
  place: string;
  /** The name by which `sql` reads the rows before it. */
  table: string;
  sql: string;
  reads: string[];
  /** Whether the other columns pass through it unchanged, under their own names. */
  handsOn?: boolean;
  /** The run's time or date, if the SQL sees it. */
  clock?: string;
  /** The other tables that `sql` reads. Each has either one partition or the same partitions as the rows before it. */
  others?: { table: string; relation: Relation; reads: string[] }[];
  /** Whether it joins, groups or sorts. Where such a query spills decides the order of its rows. */
  canSpill?: boolean;
  /** Present when `sql` is a whole step, as the user wrote it. */
  written?: { repeatable: boolean };
}

/** Rows that earlier tasks of the run have written. */
export interface WrittenRows {
  partitions: number;
  /** About what one partition takes in memory. */
  bytes: number;
  /** The columns in the files, and the columns that are read. One that the files lack is NULL. */
  held: ColumnSchema[];
  columns: ColumnSchema[];
}

export interface StoredBase extends WrittenRows {
  stored: string;
  /** A partition is a file, all the files, or about this many rows. */
  cut: 'files' | 'whole' | number;
}

export interface ExchangeBase extends WrittenRows {
  exchange: string;
  round: number;
  /** For the next round to read: each partition's first bucket and range of files. By default it is one bucket of all. */
  groups?: [bucket: number, first: number, end: number][];
}

export type Base =
  /** `together` neighbouring partitions of the source count as one. */
  | { source: number; together?: number }
  | StoredBase
  | ExchangeBase
  /** The partitions of each in turn. With none, it is one partition with no rows. */
  | { concat: Relation[] };

/** A table that is computed on demand: each partition of its base goes through the queries in `links`. */
export interface Relation {
  base: Base;
  links: PartitionQuery[];
  columns: ColumnSchema[];
}

export interface PlannedSource {
  name: string;
  spec: EtlSourceSpec;
  files: SourceFile[];
  columns: ColumnSchema[];
  /** Those of a Delta or Iceberg table lack what they all share, so take one through `partitionOf`. */
  partitions: Partition[];
  table?: TableVersion & { files: number; filesRead: number; shared: Pick<TablePartition, 'fields' | 'reads'> };
}

export function partitionOf({ partitions, table }: PlannedSource, index: number): Partition {
  const partition = partitions[index];
  const whole = (file: SourcePartition): SourcePartition => ({ ...file, ...table?.shared });
  return 'files' in partition ? { ...partition, files: partition.files.map(whole) } : whole(partition);
}

/** How to get one table. Plain JSON. */
export interface EtlPlan {
  store: string;
  time: string;
  timeZone: string;
  /** These two are for a split's condition, which comes later. The SQL in a plan is DuckDB's, with its params bound. */
  dialect?: SqlDialect;
  params?: Params;
  sources: PlannedSource[];
  /** The SQL of the steps, as they were given. */
  statements?: string[];
  /** Absent when every step is row-wise. */
  graph?: OperatorGraph;
  /** While there is a `graph` that has not been run, the relation has only its columns. */
  table: { name: string; relation: Relation };
}

export interface OperatorGraph {
  /** Each reads only those before it, and the last gives the table. */
  operators: Operator[];
  /** For each operator, a condition that drops rows which no later one keeps. */
  filters: ({ sql: string; reads: string[]; clock?: string } | null)[];
  sizes: Sizes;
  /** A folder of its own below the run's work folder. */
  work: string;
}

export function graphOf({ graph }: EtlPlan): OperatorGraph {
  if (!graph) throw new Error('The plan has only row-wise steps.');
  return graph;
}

/** How a source or step is run, as it is shown to the user. */
export interface PlanEntry {
  name: string;
  kind: 'source' | 'rowWise' | 'merged' | 'keyed' | 'whole';
  how: string;
  columns: ColumnSchema[];
}

export function stepPlace(name: string): string {
  return `SQL step ${quoted(name)}`;
}

export function withQuery(relation: Relation, link: PartitionQuery, columns = relation.columns): Relation {
  return { ...relation, links: [...relation.links, link], columns };
}

export function rowWiseLink({ place, inputs: [{ table }], sql, seen, clock }: RowWiseOperator): PartitionQuery {
  return { place, table, sql, reads: seen.columns, handsOn: seen.handsOn, clock };
}

export function partitionCount(plan: Pick<EtlPlan, 'sources'>, { base }: Relation): number {
  if ('source' in base) return Math.ceil(plan.sources[base.source].partitions.length / (base.together ?? 1));
  if ('partitions' in base) return base.partitions;
  return Math.max(
    1,
    base.concat.reduce((count, part) => count + partitionCount(plan, part), 0),
  );
}

/** The numbers of the source's own partitions that make up one of a relation's. */
export function sourceIndices(
  plan: Pick<EtlPlan, 'sources'>,
  { source, together = 1 }: Extract<Base, { source: number }>,
  index: number,
): number[] {
  const length = Math.min(together, plan.sources[source].partitions.length - index * together);
  return Array.from({ length }, (_, at) => index * together + at);
}

/** The relation that has this partition of a concatenation, and the partition's number there. */
export function partOfConcat(
  plan: Pick<EtlPlan, 'sources'>,
  parts: Relation[],
  index: number,
): [Relation, number] | undefined {
  let rest = index;
  for (const part of parts) {
    if (rest < partitionCount(plan, part)) return [part, rest];
    rest -= partitionCount(plan, part);
  }
  return undefined;
}

/** A relation, and all that it reads, at any depth. */
export function relationsIn(relation: Relation): Relation[] {
  const { base, links } = relation;
  const others = links.flatMap((link) => link.others?.map((other) => other.relation) ?? []);
  return [relation, ...[...('concat' in base ? base.concat : []), ...others].flatMap(relationsIn)];
}
