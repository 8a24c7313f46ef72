import { ALS_PANEL_ITEMS, AlsRankingRecord } from '#kernel-layouts';
import type { Arena } from '../arena.js';
import type { Machine } from '../machine.js';
import { writeRecord } from '../records.js';

export interface RankingQuery {
  factors: Float32Array;
  /** Ascending. */
  excluded: Int32Array;
}

/** The best items first. It is shorter than was asked for where too few items are left. */
export interface RankedItems {
  items: Int32Array;
  scores: Float32Array;
}

/** This many queries share one reading of the items, and stay in the first cache while they do. */
const QUERIES_A_TASK = 32;
/** Items are split among threads only where each gets this many panels. */
const LEAST_PANELS_A_TASK = 256;

/** Finds the items whose factors have the largest dot products with a query's. Its memory is the arena's. */
export class ItemRanker {
  private readonly itemCount: number;
  private readonly panels: Float32Array;

  constructor(
    private readonly machine: Machine,
    private readonly arena: Arena,
    factors: Float32Array,
    private readonly rank: number,
  ) {
    this.itemCount = factors.length / rank;
    const panels = arena.zeros(Float32Array, Math.ceil(this.itemCount / ALS_PANEL_ITEMS) * ALS_PANEL_ITEMS * rank);
    for (let item = 0, from = 0; item < this.itemCount; item++) {
      const lane = item % ALS_PANEL_ITEMS;
      for (let k = 0, to = (item - lane) * rank + lane; k < rank; k++, to += ALS_PANEL_ITEMS)
        panels[to] = factors[from++];
    }
    this.panels = panels;
  }

  /** A number for each item, in the form in which `top` takes what to multiply its scores by. */
  scalesOf(scaleOf: (item: number) => number): Float32Array {
    const scales = this.arena.zeros(Float32Array, this.panels.length / this.rank);
    for (let item = 0; item < this.itemCount; item++) scales[item] = scaleOf(item);
    return scales;
  }

  top(queries: RankingQuery[], wanted: number, scales?: Float32Array): RankedItems[] {
    const { machine, rank, itemCount, panels } = this;
    const top = Math.min(wanted, itemCount);
    const panelCount = panels.length / rank / ALS_PANEL_ITEMS;
    const forIdleThreads = Math.floor(machine.threads / Math.max(1, Math.ceil(queries.length / QUERIES_A_TASK)));
    const parts = Math.max(1, Math.min(forIdleThreads, Math.floor(panelCount / LEAST_PANELS_A_TASK)));
    return machine.withArena((arena) => {
      const factors = arena.zeros(Float32Array, (queries.length + 1) * rank);
      const starts = arena.zeros(Int32Array, queries.length + 1);
      for (const [at, query] of queries.entries()) starts[at + 1] = starts[at] + query.excluded.length;
      const excluded = arena.array(Int32Array, starts[queries.length]);
      for (const [at, query] of queries.entries()) {
        factors.set(query.factors, at * rank);
        excluded.set(query.excluded, starts[at]);
      }
      const job = writeRecord(arena, AlsRankingRecord, {
        ...{ rank, itemCount, top, panels: panels.byteOffset, scales: scales?.byteOffset ?? 0 },
        ...{ queries: factors.byteOffset, excludedStarts: starts.byteOffset, excluded: excluded.byteOffset },
      });
      const lists = Array.from({ length: parts }, () => arena.array(Int32Array, 2 * top * queries.length));
      machine.parallel((kernels) => {
        for (const [part, { byteOffset }] of lists.entries()) {
          const [fromPanel, toPanel] = [part, part + 1].map((cut) => Math.floor((cut * panelCount) / parts));
          for (let from = 0; from < queries.length; from += QUERIES_A_TASK) {
            kernels.alsTopItems(
              job,
              from,
              Math.min(queries.length, from + QUERIES_A_TASK),
              fromPanel,
              toPanel,
              byteOffset,
            );
          }
        }
      });
      const scores = lists.map(({ buffer, byteOffset, length }) => new Float32Array(buffer, byteOffset, length));
      return queries.map((_, query) => mergeLists(lists, scores, 2 * top * query, top));
    });
  }
}

/** Of equal scores the earlier part's comes first, as it would if one thread had ranked all the items. */
function mergeLists(lists: Int32Array[], scoresOf: Float32Array[], first: number, top: number): RankedItems {
  const [items, scores] = [new Int32Array(top), new Float32Array(top)];
  const next = lists.map(() => first);
  for (let place = 0; place < top; place++) {
    let best = 0;
    for (let part = 1; part < lists.length; part++)
      if (scoresOf[part][next[part]] > scoresOf[best][next[best]]) best = part;
    items[place] = lists[best][next[best] + 1];
    if (items[place] < 0) return { items: items.subarray(0, place), scores: scores.subarray(0, place) };
    scores[place] = scoresOf[best][next[best]];
    next[best] += 2;
  }
  return { items, scores };
}
