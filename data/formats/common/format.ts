import type { DuckDBConnection } from '@duckdb/node-api';
import type { SourceSpec } from '../../../spec/pipeline/source.js';
import type { Column } from '../../batch/column.js';
import type { Environment } from '../../environment.js';
import type { FieldRead, FileContents, RejectedRow, SourceFile, SourcePartition } from './profile.js';

/** A partition's rows where DuckDB can read them, each field in the type of its `FieldRead`. */
export interface LoadedRows {
  from: string;
  where?: string;
  /** SQL for each read that was asked for. */
  values: string[];
  /** SQL for a row's index in its file, from 0. Rejected rows are counted, so mending one changes no other row's index. */
  place: string;
  /** Where several files were loaded together, SQL for the index of a row's file among them. */
  fileIndex?: string;
  rejected: RejectedRow[];
  /** Finds the line and the text of rows in a text file, given their indices in ascending order. */
  locate?(places: number[]): Promise<{ line: number; text: string }[]>;
  /** The bytes of text and lists in a row, for formats where the partition's size in the file does not show this. */
  longBytes?: number;
  release(): Promise<void>;
}

/** Some of a partition's rows, without the rejected ones. */
export interface ReadRows {
  /** Each row's index, counted from the partition's first row. */
  places: Int32Array;
  /** One for each read that is not `checkOnly`. They may be in kernel memory, and valid only until the next rows come. */
  columns: Column[];
}

/** A partition, and those of its fields that are to be loaded. */
export interface FileReads {
  partition: SourcePartition;
  reads: FieldRead[];
}

export interface Format {
  /** A decoded copy of a large file may be kept in `folder`. */
  inspect(file: SourceFile, source: SourceSpec, env: Environment, folder?: string): Promise<FileContents>;
  load(
    partition: SourcePartition,
    reads: FieldRead[],
    env: Environment,
    connection: DuckDBConnection,
  ): Promise<LoadedRows>;
  /** As `load`, without DuckDB, for reads whose types a batch has. Gives undefined if only DuckDB can read the rows. */
  read?(partition: SourcePartition, reads: FieldRead[], env: Environment): AsyncIterable<ReadRows> | undefined;
  /** Loads whole small files whose reads have the same fields and types. Gives undefined if they must be read apart. */
  loadTogether?(files: FileReads[], env: Environment, connection: DuckDBConnection): Promise<LoadedRows | undefined>;
}
