import { ROW_KEY } from '../../spec/columns.js';
import { EmberlineError } from '../../spec/errors.js';
import { formatCount, quoted } from '../../spec/text/wording.js';
import { writePage } from '../arrow/pages.js';
import { type Batch, type Column, type NumberColumn, PAGE_ROWS } from '../batch/column.js';
import type { Field } from '../batch/field.js';
import { freeEarlierBatches } from '../batch/garbage.js';
import { joinRows, type RowSelection } from '../batch/join-rows.js';
import { vectorField, widthOf } from '../batch/lists.js';
import { PAGE_BYTES, rowBytesOf } from '../batch/row-bytes.js';
import type { Environment } from '../environment.js';
import { nameList } from '../sql/analysis/bind.js';
import { fieldOf } from '../sql/duckdb/fields.js';
import { readBatches } from '../sql/duckdb/read-batches.js';
import { ROWS } from '../sql/operators/operator.js';
import { joinUri } from '../storage/uri.js';
import { Cache, cacheKey } from './cache.js';
import { holdingRows } from './held-rows.js';
import { partitionKey } from './keys.js';
import { withRelation } from './partitions.js';
import { type EtlPlan, type Relation, withQuery } from './plan.js';
import type { TestRule } from './split.js';
import type { TrainingSet } from './training-set.js';

const IS_TEST = '__emberline_test';
const SIDES = ['train', 'test'] as const;

type VectorWidths = [name: string, width: number][];

/** What the cache holds for a partition: the rows of train-0.arrows and so on, and the size of each vector. */
interface WrittenPages {
  train: number[];
  test: number[];
  widths: VectorWidths;
}

/** The rows as pages hold them, with their side. Columns of a type that no stage can use are left out. */
export function pageRelation(
  { table: { relation } }: EtlPlan,
  names: readonly string[] | undefined,
  rule: TestRule | undefined,
): Relation {
  const columns = relation.columns.filter((column) => (names?.includes(column.name) ?? true) && fieldOf(column));
  const items = [nameList([...columns, { name: ROW_KEY }]), ...(rule ? [`${rule.sql} AS ${IS_TEST}`] : [])];
  const reads = [...columns.map(({ name }) => name), ...(rule?.reads ?? [])];
  const place = rule ? 'The split' : 'Writing the training rows';
  return withQuery(
    relation,
    { place, table: ROWS, sql: `SELECT ${items.join(', ')} FROM ${ROWS}`, reads, clock: rule?.clock },
    columns,
  );
}

export function pagesKey(plan: EtlPlan, relation: Relation, index: number): string {
  return cacheKey('pages', PAGE_ROWS, PAGE_BYTES, partitionKey(plan, relation, index));
}

/** Collects rows until they fill a page, by their number or their bytes. */
class PageFiller {
  readonly sizes: number[] = [];
  /** One page is written while the next is filled. */
  writing: Promise<void> = Promise.resolve();
  private parts: RowSelection[] = [];
  private held = 0;
  private heldBytes = 0;

  constructor(private readonly write: (page: Batch, index: number) => Promise<void>) {}

  /** `sizes` has the bytes of each of the batch's rows. */
  async add(batch: Batch, rows: Int32Array, sizes: Float64Array): Promise<void> {
    // Where a side takes few of a batch's rows, they are copied so that the batch can be freed.
    const isFewRows = rows.length * (batch.rows < PAGE_ROWS ? 2 : 8) < batch.rows;
    for (let at = 0; at < rows.length; ) {
      const start = at;
      const end = Math.min(rows.length, at + PAGE_ROWS - this.held);
      let bytes = this.heldBytes;
      while (at < end && bytes < PAGE_BYTES) bytes += sizes[rows[at++]];
      const part = { batch, rows: rows.subarray(start, at) };
      this.parts.push(isFewRows ? { batch: joinRows([part]), rows: part.rows.map((_, place) => place) } : part);
      this.held += at - start;
      this.heldBytes = bytes;
      if (this.held === PAGE_ROWS || bytes >= PAGE_BYTES) await this.flush();
    }
  }

  async flush(): Promise<void> {
    if (this.held === 0) return;
    const [{ batch }] = this.parts;
    const page = this.parts.length === 1 && batch.rows === this.held ? batch : joinRows(this.parts);
    [this.parts, this.held, this.heldBytes] = [[], 0, 0];
    await this.writing;
    this.writing = this.write(page, this.sizes.push(page.rows) - 1);
    // Its failure is thrown when it is next waited for.
    this.writing.catch(() => {});
  }
}

function rowsBySide({ rows, columns }: Batch): [train: Int32Array, test: Int32Array] {
  const isTest = ((columns.get(IS_TEST) as NumberColumn | undefined)?.values as Uint8Array) ?? new Uint8Array(rows);
  const [train, test] = [new Int32Array(rows), new Int32Array(rows)];
  let tests = 0;
  for (let row = 0; row < rows; row++) {
    // Both are written, since a branch on a random side is mispredicted.
    train[row - tests] = row;
    test[tests] = row;
    tests += isTest[row];
  }
  return [train.subarray(0, rows - tests), test.subarray(0, tests)];
}

function requireSameWidths(known: Map<string, number>, widths: VectorWidths): void {
  for (const [name, width] of widths) {
    if ((known.get(name) ?? width) !== width) {
      throw new EmberlineError(
        'BAD_VALUE',
        `The column ${quoted(name)} has vectors of ${formatCount(known.get(name) ?? 0)} values and of ${formatCount(width)}. ` +
          'Give them one length in an etl step, or leave the column out.',
      );
    }
    known.set(name, width);
  }
}

/** Both sides come out of one scan. `wider` is the same relation with all the table's columns, to hold for scoring. */
export async function writePartitionPages(
  plan: EtlPlan,
  { relation, wider }: { relation: Relation; wider?: Relation },
  index: number,
  env: Environment,
): Promise<void> {
  const names = [...relation.columns.map(({ name }) => name), ROW_KEY];
  const cache = new Cache(env.storage, plan.store);
  await cache.ensure<WrittenPages>(pagesKey(plan, relation, index), (folder) =>
    withRelation(plan, wider ?? relation, index, env, async (connection, sql) => {
      const fillers = SIDES.map(
        (side) => new PageFiller((page, at) => writePage(env, joinUri(folder, `${side}-${at}.arrows`), page)),
      );
      const widths = new Map<string, number>();
      const batches = readBatches(connection, sql, env.machine, env.signal);
      try {
        for await (const batch of wider ? holdingRows(plan, index, batches, env) : batches) {
          freeEarlierBatches(batch, env.memoryBytes / 2);
          const columns = new Map(names.map((name) => [name, batch.columns.get(name) as Column]));
          for (const [name, column] of columns) {
            if (column.kind === 'vector') requireSameWidths(widths, [[name, widthOf(column)]]);
          }
          const own = { ...batch, columns };
          const sizes = rowBytesOf(own);
          for (const [side, rows] of rowsBySide(batch).entries()) await fillers[side].add(own, rows, sizes);
        }
        for (const filler of fillers) await filler.flush();
        for (const filler of fillers) await filler.writing;
      } finally {
        await Promise.allSettled(fillers.map((filler) => filler.writing));
      }
      return { train: fillers[0].sizes, test: fillers[1].sizes, widths: [...widths] };
    }),
  );
}

export async function collectPages(
  plan: EtlPlan,
  relation: Relation,
  partitions: number,
  env: Environment,
): Promise<TrainingSet> {
  const keys = Array.from({ length: partitions }, (_, index) => pagesKey(plan, relation, index));
  const entries = await new Cache(env.storage, plan.store).requireAll<WrittenPages>(keys);
  const widths = new Map<string, number>();
  for (const { value } of entries) requireSameWidths(widths, value.widths);
  const fields = relation.columns.map((column) => {
    const width = widths.get(column.name);
    return width === undefined ? (fieldOf(column) as Field) : vectorField(column.name, width);
  });
  const [train, test] = SIDES.map((side) =>
    entries.flatMap(({ folder, value }) =>
      value[side].map((rows, at) => ({ uri: joinUri(folder, `${side}-${at}.arrows`), rows })),
    ),
  );
  return { fields, train, test };
}
