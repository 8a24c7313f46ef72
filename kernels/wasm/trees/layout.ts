import { BinLayoutRecord, BinnedFeatureRecord, BinStorage, CELL_BYTES, COLUMN_GROUP } from '#kernel-layouts';
import { rankAmong } from '../../features.js';
import { planeCells } from '../../trees/cells.js';
import type { FitShape } from '../../trees/device.js';
import type { Arena } from '../arena.js';
import { writeRecord, writeRecords } from '../records.js';

export interface BinLayout {
  shape: FitShape;
  address: number;
  recordBytes: number;
  /** The address of the swizzles that move chosen rows to the front of a vector. */
  packings: number;
  /** The features that are stored as columns. */
  columnCount: number;
  histogramBytes: number;
  /** What was written as each feature's `BinnedFeature` record. */
  features: { cells: number; zeroBin: number; position: number }[];
}

export function writeLayout(shape: FitShape, arena: Arena): BinLayout {
  const { features, planes } = shape;
  const storages = features.map(({ isSparse, bins }) => storageOf(isSparse, bins));
  const byteColumns = storages.filter((storage) => storage === BinStorage.Uint8).length;
  const wordColumns = storages.filter((storage) => storage === BinStorage.Uint16).length;
  const wordsStart = byteColumns + (byteColumns & 1);
  const recordBytes = wordsStart + 2 * wordColumns;
  const columnCells = arena.zeros(Int32Array, byteColumns + wordColumns + COLUMN_GROUP);
  const zeroBins = features.map(({ edges }) => rankAmong(edges, 0) + 1);
  let [nextCell, bytes, words] = [CELL_BYTES, 0, 0];
  const records = features.map(({ bins, categoryBins, monotone }, index) => {
    const [storage, cells] = [storages[index], nextCell];
    const position = storage === BinStorage.Uint8 ? bytes : wordsStart + 2 * words;
    if (storage === BinStorage.Uint8) columnCells[bytes++] = cells;
    if (storage === BinStorage.Uint16) columnCells[byteColumns + words++] = cells;
    nextCell += bins * CELL_BYTES;
    return { cells, bins, storage, position, zeroBin: zeroBins[index], isCategorical: Boolean(categoryBins), monotone };
  });
  const planeBytes = planeCells(features) * CELL_BYTES;
  const packings = writePackings(arena).byteOffset;
  const address = writeRecord(arena, BinLayoutRecord, {
    ...shape,
    features: writeRecords(arena, BinnedFeatureRecord, records).byteOffset,
    featureCount: features.length,
    byteColumns,
    wordColumns,
    recordBytes,
    columnCells: columnCells.byteOffset,
    planeBytes,
    packings,
  });
  return {
    shape,
    address,
    packings,
    recordBytes,
    columnCount: byteColumns + wordColumns,
    histogramBytes: planes * planeBytes,
    features: records,
  };
}

function storageOf(isSparse: boolean, bins: number): BinStorage {
  if (isSparse) return BinStorage.Sparse;
  return bins <= 256 ? BinStorage.Uint8 : BinStorage.Uint16;
}

function writePackings(arena: Arena): Uint16Array {
  const lanes = arena.zeros(Uint16Array, 256 * 8);
  for (let bits = 0; bits < 256; bits++) {
    for (let lane = 0, to = 8 * bits; lane < 8; lane++) if (bits & (1 << lane)) lanes[to++] = 0x0100 + 0x0202 * lane;
  }
  return lanes;
}
