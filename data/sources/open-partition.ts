import type { DuckDBConnection } from '@duckdb/node-api';
import { type ColumnSchema, ROW_KEY } from '../../spec/columns.js';
import { EmberlineError } from '../../spec/errors.js';
import type { Environment } from '../environment.js';
import type { FileReads, LoadedRows } from '../formats/common/format.js';
import { nameKey } from '../formats/common/names.js';
import type { ConstantRead, FieldRead, RejectedRow, SourcePartition } from '../formats/common/profile.js';
import { badRowError } from '../formats/common/rejected-rows.js';
import { FORMATS } from '../formats/readers.js';
import { pickSql, sqlName, sqlText } from '../sql/duckdb/quote.js';
import { isMoment } from '../sql/duckdb/types.js';
import type { TablePartition } from '../tables/scan/partitions.js';
import { type Cast, castOf } from './casts.js';
import { rowKeySql } from './row-key.js';

export interface OpenPartition {
  /** Selects the columns and ROW_KEY, in the file's order, without the rejected rows. It can be run until `close`. */
  sql: string;
  rejected: RejectedRow[];
  /** About how many bytes of text and lists a row has. */
  longBytes: number;
  close(): Promise<void>;
}

interface CheckedCast extends Cast {
  column: ColumnSchema;
  value: string;
}

const NO_ROWS: LoadedRows = { from: 'range(0)', values: [], place: 'range', rejected: [], release: async () => {} };

async function load(
  files: FileReads[],
  env: Environment,
  connection: DuckDBConnection,
): Promise<LoadedRows | undefined> {
  const [{ partition, reads }] = files;
  if (partition.rows === 0 && files.length === 1) return NO_ROWS;
  if ('fields' in partition) {
    const { loadTableFile, loadTableFiles } = await import('../tables/scan/load-file.js');
    const parts = files.map((file) => file.partition as TablePartition);
    return parts.length > 1
      ? loadTableFiles(parts, reads, env, connection)
      : loadTableFile(parts[0], reads, env, connection);
  }
  const format = await FORMATS[partition.format]();
  return files.length > 1
    ? format.loadTogether?.(files, env, connection)
    : format.load(partition, reads, env, connection);
}

function fromSql(staged: LoadedRows, condition?: string): string {
  const conditions = [staged.where, condition].filter(Boolean);
  return `FROM ${staged.from}${conditions.length > 0 ? ` WHERE ${conditions.join(' AND ')}` : ''}`;
}

function constantSql(read: FieldRead | ConstantRead): string {
  return 'constant' in read && read.constant !== null ? sqlText(read.constant) : 'NULL';
}

function reasonOf({ type }: ColumnSchema, value: string): string {
  const needsFormat = isMoment(type) && !/^\d{4}-/.test(value);
  return `is not a value of the type ${type}${needsFormat ? ' (if it is right, set "dateFormat")' : ''}`;
}

/** The rows in which a cast would fail or lose something. */
async function findFailedCasts(
  casts: CheckedCast[],
  staged: LoadedRows,
  partition: SourcePartition,
  connection: DuckDBConnection,
): Promise<RejectedRow[]> {
  const firstFailing = (then: (cast: CheckedCast, index: number) => string): string =>
    `CASE ${casts.map((cast, index) => `WHEN ${cast.fails} THEN ${then(cast, index)}`).join(' ')} END`;
  const which = firstFailing((_, index) => String(index));
  const result = await connection.runAndReadAll(
    `SELECT ${staged.place}, ${which}, ${firstFailing((cast) => `${cast.value}::VARCHAR`)}, ` +
      `${staged.locate ? "''" : `json_array(${staged.values.join(', ')})::VARCHAR`} ` +
      `${fromSql(staged, `${which} IS NOT NULL`)} ORDER BY 1 ${partition.onBadRow === 'fail' ? 'LIMIT 1' : ''}`,
  );
  const found = result.getRows();
  const located = found.length > 0 ? await staged.locate?.(found.map(([place]) => Number(place))) : undefined;
  return found.map(([place, index, value, text], at) => ({
    file: partition.file.uri,
    row: Number(place) + 1,
    line: located?.[at].line ?? null,
    column: casts[Number(index)].column.name,
    value: String(value),
    reason: reasonOf(casts[Number(index)].column, String(value)),
    text: located?.[at].text ?? String(text),
  }));
}

/** For each column, how its field is read. It is undefined for a constant, and for a column that nothing needs. */
export function neededReads(
  columns: readonly ColumnSchema[],
  partition: SourcePartition,
  wantedKeys: Set<string> | undefined,
): (FieldRead | undefined)[] {
  return partition.reads.map((read, index): FieldRead | undefined => {
    const { name, type } = columns[index];
    const isWanted = !wantedKeys || wantedKeys.has(nameKey(name));
    if ('constant' in read && read.refusal && isWanted)
      throw new EmberlineError(read.refusal.code, read.refusal.message);
    if (!('field' in read)) return undefined;
    if (isWanted) return read;
    // A bad value in an unused column does not fail the run. Under "skip" such columns are still checked, so that the
    // skipped rows do not depend on which columns a query uses.
    if (partition.onBadRow === 'fail') return undefined;
    return type === 'VARCHAR' ? undefined : { ...read, checkOnly: castOf(name, read, type).fails === undefined };
  });
}

/**
 * Opens a range of one file, or several whole files of one layout. For several, it gives undefined if they cannot share
 * a query, or if a cast fails in one of them.
 */
export async function openFiles(
  columns: readonly ColumnSchema[],
  partitions: SourcePartition[],
  connection: DuckDBConnection,
  env: Environment,
  wanted?: readonly string[],
): Promise<OpenPartition | undefined> {
  const wantedKeys = wanted && new Set(wanted.map(nameKey));
  const neededOfEach = partitions.map((one) => neededReads(columns, one, wantedKeys));
  const files = partitions.map((one, at) => ({
    partition: one,
    reads: neededOfEach[at].filter((read) => read !== undefined),
  }));
  const [[{ partition, reads }], [needed]] = [files, neededOfEach];
  const staged = await load(files, env, connection);
  if (!staged) return undefined;
  try {
    const values = new Map<FieldRead | undefined, string>(reads.map((read, index) => [read, staged.values[index]]));
    const checked: CheckedCast[] = [];
    const selected = columns.map((column, index) => {
      const read = partition.reads[index];
      const value = values.get(needed[index]);
      if (!('field' in read) || value === undefined) {
        const constants = partitions.map((one) => constantSql(one.reads[index]));
        return `CAST(${pickSql(constants, staged.fileIndex)} AS ${column.type}) AS ${sqlName(column.name)}`;
      }
      const cast = castOf(value, read, column.type);
      if (cast.fails) checked.push({ ...cast, column, value });
      return `${cast.sql} AS ${sqlName(column.name)}`;
    });
    const misfits = checked.length > 0 ? await findFailedCasts(checked, staged, partition, connection) : [];
    if (misfits.length > 0 && partitions.length > 1) return void (await staged.release());
    const rejected =
      misfits.length > 0 ? [...staged.rejected, ...misfits].sort((a, b) => a.row - b.row) : staged.rejected;
    if (rejected.length > 0 && partition.onBadRow === 'fail') throw badRowError(rejected[0]);

    const fits = misfits.length > 0 ? `NOT (${checked.map((cast) => cast.fails).join(' OR ')})` : undefined;
    const key = rowKeySql(
      partitions.map(({ file }) => file.name),
      staged.place,
      staged.fileIndex,
    );
    return {
      sql: `SELECT ${selected.join(', ')}, ${key} AS ${ROW_KEY} ${fromSql(staged, fits)}`,
      rejected,
      longBytes:
        staged.longBytes ??
        partitions.reduce((most, { start, end, rows }) => Math.max(most, (end - start) / Math.max(1, rows)), 0),
      close: staged.release,
    };
  } catch (error) {
    await staged.release();
    throw error;
  }
}
