import { ROW_KEY } from '../../spec/columns.js';
import { EmberlineError } from '../../spec/errors.js';
import { formatCount, quoted } from '../../spec/text/wording.js';
import { writePage } from '../arrow/pages.js';
import { type Batch, PAGE_ROWS } from '../batch/column.js';
import type { Field } from '../batch/field.js';
import { vectorField, widthOf } from '../batch/lists.js';
import { PAGE_BYTES } from '../batch/row-bytes.js';
import type { Environment } from '../environment.js';
import { nameList } from '../sql/analysis/bind.js';
import { fieldOf } from '../sql/duckdb/fields.js';
import { ROWS } from '../sql/operators/operator.js';
import { joinUri } from '../storage/uri.js';
import { Cache, cacheKey } from './cache.js';
import { cutPages, IS_TEST, type PageRequest, SIDES } from './cut-pages.js';
import { heldPages, heldPageUri, holdPages, readsOnlySource } from './held-pages.js';
import { partitionKey } from './keys.js';
import { type EtlPlan, type Relation, withQuery } from './plan.js';
import type { TestRule } from './split.js';
import type { Side, TrainingSet } from './training-set.js';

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

/** Adds the sizes of pages as they come. */
class PageList implements WrittenPages {
  train: number[] = [];
  test: number[] = [];
  widths: VectorWidths = [];

  /** Returns the page's number on its side. */
  add(side: Side, { rows, columns }: Batch): number {
    const known = new Map(this.widths);
    for (const [name, column] of columns)
      if (column.kind === 'vector') requireSameWidths(known, [[name, widthOf(column)]]);
    this.widths = [...known];
    return this[side].push(rows) - 1;
  }
}

const pageUri = (folder: string, side: Side, at: number): string => joinUri(folder, `${side}-${at}.arrows`);

/** Until `holdUntil`, a time, a partition's pages are only kept in memory if they fit. Otherwise they go to the cache. */
export async function writePartitionPages(
  plan: EtlPlan,
  request: PageRequest & { holdUntil?: number },
  index: number,
  env: Environment,
): Promise<void> {
  const cache = new Cache(env.storage, plan.store);
  const key = pagesKey(plan, request.relation, index);
  if (Date.now() < (request.holdUntil ?? 0) && !(await cache.find(key))) {
    const isHeld = await holdPages(key, env, (take, allocate) => cutPages(plan, request, index, env, take, allocate));
    if (isHeld) return;
  }
  await cache.ensure<WrittenPages>(key, async (folder) => {
    const list = new PageList();
    // One page is written while the next is filled.
    let writing = Promise.resolve();
    try {
      await cutPages(plan, request, index, env, async (side, page) => {
        await writing;
        writing = writePage(env, pageUri(folder, side, list.add(side, page)), page);
        // Its failure is thrown when it is next waited for.
        writing.catch(() => {});
      });
      await writing;
    } finally {
      await writing.catch(() => {});
    }
    return list;
  });
}

export async function collectPages(
  plan: EtlPlan,
  relation: Relation,
  partitions: number,
  env: Environment,
): Promise<TrainingSet> {
  const keys = Array.from({ length: partitions }, (_, index) => pagesKey(plan, relation, index));
  const cache = new Cache(env.storage, plan.store);
  const storedKeys = keys.filter((key) => !heldPages(env.storage, key));
  const stored = new Map(
    (await cache.requireAll<WrittenPages>(storedKeys)).map((entry, at) => [storedKeys[at], entry]),
  );
  const entries = keys.map((key) => stored.get(key) ?? describeHeld(key, env));
  const widths = new Map<string, number>();
  for (const { value } of entries) requireSameWidths(widths, value.widths);
  const fields = relation.columns.map((column) => {
    const width = widths.get(column.name);
    return width === undefined ? (fieldOf(column) as Field) : vectorField(column.name, width);
  });
  const [train, test] = SIDES.map((side) =>
    entries.flatMap(({ folder, value }, index) =>
      value[side].map((rows, at) => ({
        uri: folder ? pageUri(folder, side, at) : heldPageUri(keys[index], side, at),
        rows,
      })),
    ),
  );
  // A stored step that is not repeatable may give other rows under the same keys.
  return { key: readsOnlySource(relation) ? cacheKey(keys) : undefined, fields, train, test };
}

function describeHeld(key: string, { storage }: Environment): { folder?: string; value: WrittenPages } {
  const list = new PageList();
  for (const side of SIDES) for (const page of heldPages(storage, key)?.[side] ?? []) list.add(side, page);
  return { value: list };
}
