import { CELL_BYTES } from '#kernel-layouts';
import { countEntries, forEachEntry, type Numbers, type PlacedBlocks, placeBlocks, rankAmong } from '../../features.js';
import type { RawPage } from '../../trees/device.js';
import type { Arena } from '../arena.js';
import { bytesOf, copyBytes } from '../copy.js';
import type { Machine } from '../machine.js';
import { copyValues, valueTypeOf } from '../numbers.js';
import type { ResidentPages } from '../resident-pages.js';
import { inRuns } from '../runs.js';
import type { BinLayout } from './layout.js';
import { type BinnedPage, type BinnedPageInfo, measurePage, resetScores, writeHeader } from './page.js';
import { searchableEdges } from './searchable-edges.js';

/** Raw columns pass through kernel memory this many at a time. */
const STAGED_COLUMNS = 16;
const RECORD_TASK_ROWS = 8192;

/** Turns raw pages into binned ones. */
export class Binner {
  /** The features that are stored as columns, each with its edges or its categories' bins in kernel memory. */
  private readonly columns: { feature: number; slot: number; table: Float64Array | Int32Array }[];
  private readonly sparseOfSlot = new Map<number, number>();
  private pageCount = 0;

  constructor(
    private readonly layout: BinLayout,
    private readonly machine: Machine,
    arena: Arena,
  ) {
    const { features } = layout.shape;
    const dense = [...features.keys()].filter((feature) => !features[feature].isSparse);
    const edges = searchableEdges(
      dense.map((feature) => features[feature].edges),
      arena,
    );
    this.columns = dense.map((feature, at) => {
      const { slot, categoryBins } = features[feature];
      return { feature, slot, table: categoryBins ? arena.copy(categoryBins) : edges[at] };
    });
    features.forEach(({ isSparse, slot }, feature) => {
      if (isSparse) this.sparseOfSlot.set(slot, feature);
    });
  }

  add(raw: RawPage, pages: ResidentPages<BinnedPageInfo>): void {
    const { index, rows, startScores } = raw;
    const placed = placeBlocks(raw.blocks);
    const { starts, entries } = this.listEntries(placed, rows);
    const { bytes, mutableBytes, ...sizes } = measurePage(this.layout, rows, entries.length, raw.weights !== null);
    const page = pages.add({ index, place: this.pageCount++, rows, startScores, ...sizes }, bytes, mutableBytes);
    const { buffer } = this.machine;
    writeHeader(page, buffer);
    const { targets, weights, keys, roles } = raw;
    for (const [section, values] of Object.entries({ entryStarts: starts, entries, targets, weights, keys, roles })) {
      const offset = sizes.offsets[section as keyof BinnedPageInfo['offsets']];
      if (values && offset !== 0)
        copyBytes(bytesOf(values), Buffer.from(buffer, page.address + offset, values.byteLength), 0);
    }
    resetScores(page, this.layout.shape.baseScores, buffer);
    this.binColumns(placed, page);
  }

  private listEntries({ scattered }: PlacedBlocks, rows: number): { starts: Int32Array | null; entries: Int32Array } {
    if (this.sparseOfSlot.size === 0) return { starts: null, entries: new Int32Array() };
    const { features, shape } = this.layout;
    const starts = new Int32Array(rows + 1);
    const entries = new Int32Array(countEntries(scattered, 0, rows));
    let count = 0;
    const list = (slot: number, value: number): void => {
      const feature = this.sparseOfSlot.get(slot);
      if (feature === undefined) return;
      const bin = Number.isNaN(value) ? 0 : rankAmong(shape.features[feature].edges, value) + 1;
      if (bin !== features[feature].zeroBin) entries[count++] = features[feature].cells + bin * CELL_BYTES;
    };
    for (let row = 0; row < rows; row++) {
      forEachEntry(scattered, row, list);
      starts[row + 1] = count;
    }
    return { starts, entries: entries.subarray(0, count) };
  }

  private binColumns(placed: PlacedBlocks, page: BinnedPage): void {
    const { machine, layout } = this;
    const { rows } = page.info;
    machine.withArena((arena) => {
      const rooms = this.columns.slice(0, STAGED_COLUMNS).map(() => arena.array(Uint8Array, rows * 8));
      for (let first = 0; first < this.columns.length; first += STAGED_COLUMNS) {
        const columns = this.columns.slice(first, first + STAGED_COLUMNS);
        const values = valuesOf(
          columns.map(({ slot }) => slot),
          placed,
          rows,
        );
        machine.parallel((kernels) => {
          columns.forEach(({ feature, table }, at) => {
            copyValues(values[at], 0, rows, rooms[at]);
            const [room, kind] = [rooms[at].byteOffset, valueTypeOf(values[at])];
            kernels.binColumn(layout.address, page.address, feature, room, kind, table.byteOffset, table.length);
          });
        });
      }
    });
    inRuns(machine, rows, RECORD_TASK_ROWS, (kernels, first, count) =>
      kernels.fillRecords(layout.address, page.address, first, first + count),
    );
  }
}

/** Each slot's column: its scalar block, or else its entries spread out. */
function valuesOf(slots: number[], { scalars, scattered }: PlacedBlocks, rows: number): Numbers[] {
  const spread = new Map(slots.filter((slot) => !scalars.has(slot)).map((slot) => [slot, new Float64Array(rows)]));
  const set = (slot: number, value: number, row: number): void => {
    const column = spread.get(slot);
    if (column) column[row] = value;
  };
  for (let row = 0; row < rows && spread.size > 0; row++) forEachEntry(scattered, row, set);
  return slots.map((slot) => scalars.get(slot) ?? (spread.get(slot) as Numbers));
}
