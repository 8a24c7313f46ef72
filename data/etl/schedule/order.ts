// Puts rows in order, and gives them the identity that splits and samples draw by.
import { type ColumnSchema, ROW_KEY } from '../../../spec/columns.js';
import { nameList } from '../../sql/analysis/bind.js';
import { sqlName } from '../../sql/duckdb/quote.js';
import { columnKeys } from '../../sql/operators/keys.js';
import { ROWS, type SortOrder } from '../../sql/operators/operator.js';
import { withRelation } from '../partitions.js';
import { withQuery } from '../plan.js';
import { bucketCount } from '../sizes.js';
import type { Movement } from './movement.js';
import { bytesOf, type Rows, through } from './rows.js';

const SAMPLES_PER_BUCKET = 256;
/** Buckets are cut by the start of the sort key alone. Rows that agree that far are in one bucket, and are sorted there. */
const KEY_COLUMNS = 8;
const KEY_BYTES = 96;

export function byAllColumns(columns: readonly ColumnSchema[]): SortOrder[] {
  return columns.map(({ name }) => ({ column: name, direction: 'ASC NULLS LAST' }));
}

function sortedEach(rows: Rows, orders: SortOrder[], limit = ''): Rows {
  const by = orders.map(({ column, direction }) => `${sqlName(column)} ${direction}`);
  const reads = orders.map(({ column }) => column);
  return {
    ...through(rows, `FROM ${ROWS} ORDER BY ${by.join(', ')} ${limit}`, { reads, canSpill: true }),
    buckets: undefined,
  };
}

/** The sort key, in hexadecimal, at which each of `count` buckets of about one size starts. */
async function boundsOf(
  movement: Movement,
  stored: Rows,
  sortKey: string,
  reads: string[],
  count: number,
): Promise<string[]> {
  const { place } = stored;
  const step = Math.ceil(stored.rows / count / SAMPLES_PER_BUCKET);
  // Hashing the row's number keeps the sample from following a pattern in the rows.
  const numbered = `SELECT *, row_number() OVER () AS __emberline_row FROM ${ROWS}`;
  const sql = `SELECT ${sortKey} AS place FROM (${numbered}) WHERE hash(__emberline_row) % ${step}::UBIGINT = 0`;
  const wanted = [{ name: 'place', type: 'BLOB' }];
  const relation = withQuery(stored.relation, { place, table: ROWS, sql, reads }, wanted);
  const sample = await movement.whole({ ...stored, relation, wanted, key: 'none' });
  const every = `SELECT hex(min(place)) FROM (SELECT place, ntile(${count}) OVER (ORDER BY place) AS bucket FROM ${ROWS}) GROUP BY bucket ORDER BY bucket`;
  const bounds = await withRelation(movement.plan, sample.relation, 0, movement.env, async (connection, rows) =>
    (await connection.runAndReadAll(`WITH ${ROWS} AS (${rows}) ${every}`)).getRows().map(([bound]) => String(bound)),
  );
  return Array.from({ length: count }, (_, bucket) => bounds[bucket] ?? bounds.at(-1) ?? '');
}

/** Only the first `orderedRows` rows may be left. */
export async function sorted(movement: Movement, rows: Rows, orders: SortOrder[], orderedRows: number): Promise<Rows> {
  if (orderedRows <= movement.sizes.smallRows) {
    const limit = `LIMIT ${orderedRows}`;
    const best = movement.partitions(rows) > 1 ? await movement.whole(sortedEach(rows, orders, limit)) : rows;
    return { ...sortedEach(best, orders, limit), rows: Math.min(best.rows, orderedRows) };
  }
  if (movement.partitions(rows) === 1) return sortedEach(rows, orders);
  // The bounds come from a sample, so the rows are read twice.
  const stored = movement.evenly(await movement.store(rows));
  const count = bucketCount(bytesOf(stored), movement.sizes);
  if (count === 1) return sortedEach(await movement.whole(stored), orders);
  const leading = orders.slice(0, KEY_COLUMNS);
  const parts = leading.map(({ column, direction }) => `${sqlName(column)}, '${direction}'`);
  // A key that fits eight bytes would be an integer. The empty text at its end makes every key bytes.
  const sortKey = `create_sort_key(${parts.join(', ')}, '', 'ASC NULLS LAST')[:${KEY_BYTES}]`;
  const reads = leading.map(({ column }) => column);
  const bounds = (): Promise<string[]> => boundsOf(movement, stored, sortKey, reads, count);
  return sortedEach(movement.byRange(stored, sortKey, count, bounds), orders);
}

/**
 * A row's key is a hash of its values. Equal rows are numbered first, so that each has its own draw. Splits rest on
 * this formula, so it must never change.
 */
function keySql(copy: string): string {
  return `(hash(xor(__emberline_content, hash(${copy}))) >> 32::UBIGINT)::UINTEGER AS ${ROW_KEY}`;
}

function identifiedEach(rows: Rows, sql: string): Rows {
  const reads = rows.relation.columns.map(({ name }) => name);
  return { ...through(rows, sql, { reads, handsOn: false, canSpill: true }), key: 'wanted' };
}

/** Keys the rows of a single partition, and keeps their order. */
export function identifiedInOrder(rows: Rows): Rows {
  const names = nameList(rows.relation.columns);
  return identifiedEach(
    rows,
    `SELECT ${names}, ${keySql('row_number() OVER (PARTITION BY __emberline_content ORDER BY __emberline_row)')}
     FROM (SELECT *, hash(${names}) AS __emberline_content, row_number() OVER () AS __emberline_row FROM ${ROWS})
     ORDER BY __emberline_row`,
  );
}

/** Keys the rows in any order. */
export async function identified(movement: Movement, rows: Rows): Promise<Rows> {
  const { columns } = rows.relation;
  const count = bucketCount(bytesOf(rows), movement.sizes);
  // Equal rows are in one bucket already if the keys of the buckets are among their columns.
  const doEqualsMeet = movement.partitions(rows) === 1 || rows.buckets?.every((names) => names.length > 0);
  const together = doEqualsMeet
    ? rows
    : count === 1
      ? await movement.whole(rows)
      : movement.byHash(rows, columnKeys(columns), count);
  const names = nameList(columns);
  // Numbering takes a sort, so it is kept to the few rows that have an equal.
  return identifiedEach(
    together,
    `WITH hashed AS MATERIALIZED (SELECT *, hash(${names}) AS __emberline_content FROM ${ROWS}),
       repeated AS MATERIALIZED (SELECT __emberline_content FROM hashed GROUP BY ALL HAVING count(*) > 1)
     SELECT ${names}, ${keySql('1::BIGINT')} FROM hashed ANTI JOIN repeated USING (__emberline_content)
     UNION ALL
     SELECT ${names}, ${keySql('row_number() OVER (PARTITION BY __emberline_content)')}
     FROM hashed SEMI JOIN repeated USING (__emberline_content)`,
  );
}
