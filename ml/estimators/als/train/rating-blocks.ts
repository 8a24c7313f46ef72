import type { PageBudget, SpillFile } from '../../../../kernels/page-budget.js';
import type { RatingRows } from '../../../../kernels/wasm/als/solver.js';
import { bytesOf } from '../../../../kernels/wasm/copy.js';
import type { Machine } from '../../../../kernels/wasm/machine.js';
import { ResidentPages } from '../../../../kernels/wasm/resident-pages.js';
import type { Layout } from './layout.js';

/** A rating that waits to be sorted is three words: its row, its other, and the bits of its value. */
const WORDS = 3;
/** The kernel reads four ratings at once. */
const PADDING = 3;

interface BlockInfo {
  block: number;
  ratings: number;
}

/** One page's ratings of one block, in memory or in the spill file. */
type Segment = Int32Array | { position: number; words: number };

/**
 * The ratings of some blocks, grouped by user or by item. `add` splits each page's ratings among the blocks, and `finish`
 * sorts each block by row. Whatever the budget has no room for is on disk, at either step.
 */
export class RatingBlocks {
  private readonly pages: ResidentPages<BlockInfo>;
  private readonly segments: Segment[][];
  private heldBytes = 0;
  private spill: SpillFile | undefined;
  private spillEnd = 0;

  constructor(
    private readonly machine: Machine,
    private readonly budget: PageBudget,
    readonly layout: Layout,
    private readonly isOwn: boolean[],
  ) {
    this.pages = new ResidentPages(machine, budget);
    this.segments = isOwn.map(() => []);
  }

  /** `rows` and `others` are positions in their sides' layouts. */
  add(rows: Int32Array, others: Int32Array, ratings: Float32Array): void {
    const { blocks, blockRows } = this.layout;
    const bits = new Int32Array(ratings.buffer, ratings.byteOffset, ratings.length);
    const blockOf = new Uint16Array(rows.length);
    const next = new Int32Array(blocks + 1);
    for (let at = 0; at < rows.length; at++) {
      const block = (rows[at] / blockRows) | 0;
      blockOf[at] = block;
      next[block + 1] += WORDS;
    }
    for (let block = 0; block < blocks; block++) next[block + 1] += next[block];
    const words = new Int32Array(WORDS * rows.length);
    for (let at = 0; at < rows.length; at++) {
      const to = next[blockOf[at]];
      next[blockOf[at]] = to + WORDS;
      words[to] = rows[at];
      words[to + 1] = others[at];
      words[to + 2] = bits[at];
    }
    for (let block = 0, start = 0; block < blocks; start = next[block++]) {
      if (this.isOwn[block] && next[block] > start)
        this.segments[block].push(this.keep(words.subarray(start, next[block])));
    }
  }

  finishBlock(block: number): void {
    if (!this.isOwn[block]) return;
    const { blockRows } = this.layout;
    const segments = this.segments[block].splice(0).map((segment) => this.fetch(segment));
    const info = { block, ratings: segments.reduce((sum, words) => sum + words.length / WORDS, 0) };
    const { address } = this.pages.add(info, 4 * (blockRows + 1 + 2 * (info.ratings + PADDING)));
    const { starts, others, ratings } = this.rowsAt(address, info);
    const bits = new Int32Array(ratings.buffer, ratings.byteOffset, ratings.length);
    const first = block * blockRows;
    const next = new Int32Array(blockRows + 1);
    for (const words of segments) countRows(words, first - 1, next);
    for (let row = 0; row < blockRows; row++) next[row + 1] += next[row];
    starts.set(next);
    for (const words of segments) placeRatings(words, first, next, others, bits);
  }

  /** Every block once, in groups that are in memory together. */
  *windows(): Generator<{ block: number; rows: RatingRows }[]> {
    for (const window of this.pages.windows()) {
      yield window.map(({ address, info }) => ({ block: info.block, rows: this.rowsAt(address, info) }));
    }
  }

  /** Ends the sorting. */
  closeSpill(): void {
    this.spill?.close();
    this.spill = undefined;
  }

  dispose(): void {
    this.closeSpill();
    this.pages.dispose();
  }

  private rowsAt(address: number, { ratings }: BlockInfo): RatingRows {
    const { buffer } = this.machine;
    const starts = new Int32Array(buffer, address, this.layout.blockRows + 1);
    const others = new Int32Array(buffer, address + starts.byteLength, ratings + PADDING);
    return { starts, others, ratings: new Float32Array(buffer, others.byteOffset + others.byteLength, others.length) };
  }

  private keep(words: Int32Array): Segment {
    this.heldBytes += words.byteLength;
    if (this.heldBytes <= this.budget.bytes / 2 && this.budget.pages === undefined) return words.slice();
    this.spill ??= this.budget.openSpill();
    this.spill.write(bytesOf(words), this.spillEnd);
    this.spillEnd += words.byteLength;
    return { position: this.spillEnd - words.byteLength, words: words.length };
  }

  private fetch(segment: Segment): Int32Array {
    if (segment instanceof Int32Array) return segment;
    const words = new Int32Array(segment.words);
    this.spill?.read(bytesOf(words), segment.position);
    return words;
  }
}

function countRows(words: Int32Array, first: number, counts: Int32Array): void {
  for (let at = 0; at < words.length; at += WORDS) counts[words[at] - first]++;
}

function placeRatings(words: Int32Array, first: number, next: Int32Array, others: Int32Array, bits: Int32Array): void {
  for (let at = 0; at < words.length; at += WORDS) {
    const to = next[words[at] - first]++;
    others[to] = words[at + 1];
    bits[to] = words[at + 2];
  }
}
