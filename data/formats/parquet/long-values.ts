import type { DuckDBConnection } from '@duckdb/node-api';
import { messageOf } from '../../../spec/errors.js';
import { valueBytesSql } from '../../sql/duckdb/row-size.js';
import type { LoadedRows } from '../common/format.js';
import { LONGEST_ROW_BYTES, valuesTooLong, valueTooLong } from '../common/limits.js';
import type { FieldRead } from '../common/profile.js';

const RUN_ROWS = 8192;
/** Texts that are no longer than this need not be measured, and count as half of it. */
const SHORT_TEXT_BYTES = 32;
/** Each column that is checked for short texts costs a scan of the footer. */
const MOST_CHECKED_COLUMNS = 8;

/**
 * The mean bytes of text and lists in a row, over the run of RUN_ROWS rows where that is largest. The footer does not
 * show this, since a dictionary stores a repeated value once. Throws if a value exceeds the limit.
 */
export async function measureLongValues(
  uri: string,
  { from, where = 'true', values, place }: LoadedRows,
  reads: readonly FieldRead[],
  connection: DuckDBConnection,
): Promise<number> {
  const measured = reads.flatMap(({ name, type }, at) => {
    const size = valueBytesSql(values[at], type);
    return size ? [{ name, type, size }] : [];
  });
  if (measured.length === 0) return 0;
  const rowsOf = async (sql: string): Promise<unknown[][]> => (await connection.runAndReadAll(sql)).getRowsJS();
  if (measured.length <= MOST_CHECKED_COLUMNS && measured.every(({ type }) => type === 'VARCHAR')) {
    // DuckDB tests a filter on one column against its dictionary, and skips the rows if no entry passes.
    const finds = measured.map(({ size }) => `SELECT 1 FROM ${from} WHERE ${size} > ${SHORT_TEXT_BYTES} AND ${where}`);
    const areShort = await rowsOf(`${finds.join(' UNION ALL ')} LIMIT 1`).then(
      (found) => found.length === 0,
      // The query below explains a failure.
      () => false,
    );
    if (areShort) return (measured.length * SHORT_TEXT_BYTES) / 2;
  }
  const sizes = `SELECT ${place} AS place, ${measured.map(({ size }, at) => `${size} AS s${at}`).join(', ')}
    FROM ${from} WHERE ${where}`;
  const list = (aggregate: string): string => `[${measured.map((_, at) => `${aggregate}(s${at})::DOUBLE`).join(', ')}]`;
  const [[rowBytes, longest]] = await rowsOf(
    `SELECT max(list_sum(totals) / rows), max(list_max(largest)) FROM (
       SELECT count(*) AS rows, ${list('sum')} AS totals, ${list('max')} AS largest
       FROM (${sizes}) GROUP BY place // ${RUN_ROWS})`,
  ).catch((error: unknown) => {
    const names = measured.map(({ name }) => name);
    throw messageOf(error).includes('Out of Memory Error') ? valuesTooLong(uri, names) : error;
  });
  if (Number(longest) <= LONGEST_ROW_BYTES) return Number(rowBytes);
  const [[row, ...found]] = await rowsOf(
    `FROM (${sizes}) WHERE greatest(${measured.map((_, at) => `s${at}`).join(', ')}) > ${LONGEST_ROW_BYTES} LIMIT 1`,
  );
  throw valueTooLong(uri, Number(row) + 1, measured[found.findIndex((size) => Number(size) > LONGEST_ROW_BYTES)].name);
}
