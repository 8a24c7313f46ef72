// Writes the Layout and Feature records of kernels/assembly/trees/records.ts.

import { rankAmong } from '../../features.js';
import { CELL_BYTES, planeCells } from '../../trees/cells.js';
import type { FitShape } from '../../trees/device.js';
import type { Arena } from '../arena.js';

const FEATURE_FIELDS = 7;
/** The histogram kernel reads the offsets of this many columns at once, wanted or not. */
const COLUMN_GROUP = 8;

export interface Layout {
  shape: FitShape;
  address: number;
  recordBytes: number;
  /** The features that are stored as columns. */
  columnCount: number;
  histogramBytes: number;
  /** For each feature, the byte offset of its first cell, and the bin of the value 0. */
  firstCells: number[];
  zeroBins: number[];
  /** For each feature that is a column, its byte offset in a record. */
  positions: number[];
}

export function writeLayout(shape: FitShape, arena: Arena): Layout {
  const { features, planes } = shape;
  const storages = features.map(({ isSparse, bins }) => (isSparse ? 0 : bins <= 256 ? 1 : 2));
  const byteColumns = storages.filter((storage) => storage === 1).length;
  const wordColumns = storages.filter((storage) => storage === 2).length;
  const wordsStart = byteColumns + (byteColumns & 1);
  const recordBytes = wordsStart + 2 * wordColumns;
  const records = arena.array(Int32Array, features.length * FEATURE_FIELDS);
  const columnCells = arena.zeros(Int32Array, byteColumns + wordColumns + COLUMN_GROUP);
  const zeroBins = features.map(({ edges }) => rankAmong(edges, 0) + 1);
  const firstCells: number[] = [];
  const positions: number[] = [];
  let [cells, bytes, words] = [CELL_BYTES, 0, 0];
  features.forEach(({ bins, categoryBins, monotone }, index) => {
    const storage = storages[index];
    const position = storage === 1 ? bytes : wordsStart + 2 * words;
    if (storage > 0) columnCells[storage === 1 ? bytes++ : byteColumns + words++] = cells;
    records.set(
      [cells, bins, storage, position, zeroBins[index], categoryBins ? 1 : 0, monotone],
      index * FEATURE_FIELDS,
    );
    firstCells.push(cells);
    positions.push(position);
    cells += bins * CELL_BYTES;
  });
  const planeBytes = planeCells(features) * CELL_BYTES;
  const header = Int32Array.of(
    records.byteOffset,
    features.length,
    byteColumns,
    wordColumns,
    recordBytes,
    columnCells.byteOffset,
    planes,
    planeBytes,
    shape.countBits,
    packings(arena).byteOffset,
  );
  return {
    shape,
    address: arena.copy(header).byteOffset,
    recordBytes,
    columnCount: byteColumns + wordColumns,
    histogramBytes: planes * planeBytes,
    firstCells,
    zeroBins,
    positions,
  };
}

function packings(arena: Arena): Uint16Array {
  const lanes = arena.zeros(Uint16Array, 256 * 8);
  for (let bits = 0; bits < 256; bits++) {
    for (let lane = 0, to = 8 * bits; lane < 8; lane++) if (bits & (1 << lane)) lanes[to++] = 0x0100 + 0x0202 * lane;
  }
  return lanes;
}
