// Reads a page of kernels/assembly/trees/records.ts, for another device to copy from.
import type { Lanes } from './lanes.js';
import type { BinLayout } from './layout.js';
import { type BinnedPage, scoresAddress } from './page.js';

/** Views of kernel memory, valid until the next page is requested. */
export interface BinnedPageView {
  index: number;
  place: number;
  rows: number;
  /** The bins of a feature that is not sparse. */
  column(feature: number): Uint8Array | Uint16Array;
  entryStarts: Int32Array | null;
  /** Byte offsets of cells. */
  entries: Int32Array;
  targets: Float32Array;
  weights: Float32Array | null;
  keys: Uint32Array;
  roles: Uint8Array;
  scores(output: number): Float32Array;
  pairs(lane: number): Int32Array;
  /** The rows that the lane's tree does not train on. */
  undrawn(lane: number): Uint16Array;
}

export function viewPage(
  buffer: ArrayBuffer,
  { address, info }: BinnedPage,
  layout: BinLayout,
  lanes: Lanes,
): BinnedPageView {
  const { index, place, rows, capacity, offsets } = info;
  const entryStarts = offsets.entryStarts ? new Int32Array(buffer, address + offsets.entryStarts, rows + 1) : null;
  return {
    index,
    place,
    rows,
    column(feature) {
      const start = address + offsets.columns + layout.features[feature].position * capacity;
      return new (layout.shape.features[feature].bins <= 256 ? Uint8Array : Uint16Array)(buffer, start, rows);
    },
    entryStarts,
    entries: new Int32Array(buffer, address + offsets.entries, entryStarts?.[rows] ?? 0),
    targets: new Float32Array(buffer, address + offsets.targets, rows),
    weights: offsets.weights ? new Float32Array(buffer, address + offsets.weights, rows) : null,
    keys: new Uint32Array(buffer, address + offsets.keys, rows),
    roles: new Uint8Array(buffer, address + offsets.roles, rows),
    scores: (output) => new Float32Array(buffer, scoresAddress({ address, info }, output), rows),
    pairs: (lane) => new Int32Array(buffer, address + offsets.pairs + lane * capacity * 8, 2 * rows),
    undrawn: (lane) =>
      new Uint16Array(buffer, address + offsets.orders + lane * capacity * 2, rows).subarray(lanes.drawn(lane, place)),
  };
}
