import type { ColumnSchema } from '../../spec/columns.js';
import type { SqlDialect } from '../../spec/pipeline/dialect.js';
import type { EtlSourceSpec } from '../../spec/pipeline/etl.js';
import type { Params } from '../../spec/pipeline/params.js';
import { quoted } from '../../spec/text/wording.js';
import type { SourceFile, SourcePartition } from '../sources/index.js';
import type { Partition } from '../sources/packs.js';
import type { TablePartition } from '../tables/scan/partitions.js';
import type { TableVersion } from '../tables/scan/table.js';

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
}

/** A table that is computed on demand: each partition of a source or stored step goes through the queries in `links`. */
export interface Relation {
  base: { source: number } | { stage: number };
  links: PartitionQuery[];
  columns: ColumnSchema[];
  /** How many samples its rows have been through since the base. */
  samples: number;
}

export type StepInput = { table: string; relation: Relation };

/** A step that needs rows of several partitions. Its inputs are stored, and then one query reads them all. */
export interface StoredStep {
  place: string;
  inputs: StepInput[];
  sql: string;
  columns: ColumnSchema[];
  /** Whether the result must be sorted to have an order that is always the same. */
  sort: boolean;
  repeatable: boolean;
  clock?: string;
  /** The cache key of its result. */
  key: string;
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
  /** Each reads only sources and the stored steps before it. */
  stages: StoredStep[];
  table: { name: string; relation: Relation };
}

/** How a source or step is run, as it is shown to the user. */
export interface PlanEntry {
  name: string;
  kind: 'source' | 'rowWise' | 'merged' | 'whole';
  how: string;
  columns: ColumnSchema[];
}

export function stepPlace(name: string): string {
  return `SQL step ${quoted(name)}`;
}

export function withQuery(relation: Relation, link: PartitionQuery, columns = relation.columns): Relation {
  return { ...relation, links: [...relation.links, link], columns };
}
