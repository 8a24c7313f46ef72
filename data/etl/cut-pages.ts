import type { Arena } from '../../kernels/wasm/arena.js';
import type { Machine } from '../../kernels/wasm/machine.js';
import { ROW_KEY } from '../../spec/columns.js';
import type { Batch, Column, NumberColumn } from '../batch/column.js';
import { allRows, BatchFiller, inFullBatches, inKernelMemory } from '../batch/filler.js';
import { freeEarlierBatches } from '../batch/garbage.js';
import { PAGE_BYTES } from '../batch/row-bytes.js';
import type { Allocate } from '../batch/runs.js';
import type { Environment } from '../environment.js';
import { readBatches } from '../sql/duckdb/read-batches.js';
import { withDirectRows } from './direct-rows.js';
import { type Draw, markLowDraws } from './draws.js';
import { holdingRows, shouldHoldRows } from './held-rows.js';
import { withRelation } from './partitions.js';
import type { EtlPlan, Relation } from './plan.js';
import type { Side } from './training-set.js';

export const IS_TEST = '__emberline_test';
export const SIDES = ['train', 'test'] as const;

/** What the pages of a table are to hold. */
export interface PageRequest {
  relation: Relation;
  /** `relation` with all the table's columns. Present when the rows are to be kept in memory for scoring. */
  wider?: Relation;
  /** Present when the split needs no SQL: there is none, or it is a draw on the row's key. */
  plainSplit?: { draw?: Draw };
}

/** Splits one partition's rows, and gives `take` each page in turn. Both sides come out of one scan. */
export async function cutPages(
  plan: EtlPlan,
  { relation, wider, plainSplit }: PageRequest,
  index: number,
  env: Environment,
  take: (side: Side, page: Batch) => Promise<void>,
  allocate?: Allocate,
): Promise<void> {
  const { machine } = env;
  const names = [...relation.columns.map(({ name }) => name), ROW_KEY];
  const toHold = shouldHoldRows(plan, index, env) ? wider : undefined;
  const read = toHold ?? relation;

  const cut = async (batches: AsyncIterable<Batch>): Promise<true> => {
    const fillers = SIDES.map(() => new BatchFiller(machine, PAGE_BYTES, allocate));
    const arena = machine.arena();
    const takeAll = async (side: number, pages: Iterable<Batch>): Promise<void> => {
      for (const page of pages) await take(SIDES[side], page);
    };
    try {
      for await (const batch of toHold ? holdingRows(plan, index, batches, env) : batches) {
        freeEarlierBatches(batch, env.memoryBytes / 2);
        const columns = new Map(names.map((name) => [name, batch.columns.get(name) as Column]));
        const own = inKernelMemory({ rows: batch.rows, columns }, arena);
        for (const [side, rows] of rowsBySide(batch, plainSplit?.draw, machine, arena).entries())
          await takeAll(side, fillers[side].add(own, rows));
        arena.free();
      }
      for (const [side, filler] of fillers.entries()) await takeAll(side, filler.flush());
      return true;
    } finally {
      arena.free();
      for (const filler of fillers) filler.dispose();
    }
  };

  const wanted = read.columns.map(({ name }) => name);
  const cutDirect = (batches: AsyncIterable<Batch>): Promise<true> =>
    cut(toHold ? inFullBatches(batches, machine) : batches);
  if (plainSplit && (await withDirectRows(plan, index, wanted, env, cutDirect))) return;
  await withRelation(plan, read, index, env, (connection, sql) =>
    cut(readBatches(connection, sql, machine, env.signal)),
  );
}

/** The numbers of the training rows and of the test rows, in the arena. */
function rowsBySide({ rows, columns }: Batch, draw: Draw | undefined, machine: Machine, arena: Arena): Int32Array[] {
  const valuesOf = (name: string): NumberColumn['values'] => arena.reach((columns.get(name) as NumberColumn).values);
  if (!draw && !columns.has(IS_TEST)) return [allRows(rows, arena)];
  const isTest = draw ? markLowDraws(valuesOf(ROW_KEY) as Int32Array, draw, machine, arena) : valuesOf(IS_TEST);
  const [train, test] = [arena.array(Int32Array, rows), arena.array(Int32Array, rows)];
  const tests = machine.kernels.listRowsByMark(isTest.byteOffset, rows, train.byteOffset, test.byteOffset);
  return [train.subarray(0, rows - tests), test.subarray(0, tests)];
}
