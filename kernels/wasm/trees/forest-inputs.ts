// Copies the values that a packed forest reads into kernel memory.
import { type FeatureBlock, forEachEntry, placeBlocks } from '../../features.js';
import type { Arena } from '../arena.js';
import { kindOf, NUMBER_KINDS, stage } from './numbers.js';
import type { PackedForest } from './pack-forest.js';

/** Up to this many rows, a loop copies faster than a view can be made. */
export const FEW_ROWS = 16;

export interface ColumnRoom {
  rows: number;
  /** `rows` doubles for each scalar block that the forest reads. */
  columns: Float64Array;
}

/** Gives the addresses of the row starts, readings and values of the entries, which are 0 if the forest reads none. */
export function stageRows(
  packed: PackedForest,
  blocks: readonly FeatureBlock[],
  first: number,
  end: number,
  room: ColumnRoom,
  arena: Arena,
): number[] {
  return stageColumns(packed, blocks, first, end, room) ? stageEntries(packed, blocks, first, end, arena) : [0, 0, 0];
}

/** Copies the scalar blocks that the forest reads. Says whether it reads any other slot. */
function stageColumns(
  { readingOfSlot, bind }: PackedForest,
  blocks: readonly FeatureBlock[],
  first: number,
  end: number,
  room: ColumnRoom,
): boolean {
  const { columns } = room;
  const base = columns.byteOffset;
  for (let reading = 0; reading < readingOfSlot.size; reading++) bind(reading, 0, 0);
  let slot = 0;
  let staged = 0;
  for (const block of blocks) {
    if (block.kind !== 'scalar') {
      slot += block.width;
      continue;
    }
    const reading = readingOfSlot.get(slot++);
    if (reading === undefined) continue;
    const at = staged++ * room.rows;
    if (end - first > FEW_ROWS) {
      stage(block.values, first, end, new Uint8Array(columns.buffer, base + at * 8, room.rows * 8));
      bind(reading, base + at * 8, kindOf(block.values));
    } else {
      for (let row = first; row < end; row++) columns[at + row - first] = block.values[row];
      bind(reading, base + at * 8, NUMBER_KINDS.doubles);
    }
  }
  return staged < readingOfSlot.size;
}

function stageEntries(
  packed: PackedForest,
  blocks: readonly FeatureBlock[],
  first: number,
  end: number,
  arena: Arena,
): number[] {
  const { scattered } = placeBlocks(blocks);
  let most = 0;
  for (const { block } of scattered) {
    most += block.kind === 'oneHot' ? end - first : block.rowStarts[end] - block.rowStarts[first];
  }
  const starts = arena.array(Int32Array, end - first + 1);
  const readings = arena.array(Int32Array, most);
  const values = arena.array(Float64Array, most);
  let count = 0;
  const keep = (slot: number, value: number): void => {
    const reading = packed.readingOfSlot.get(slot);
    if (reading === undefined) return;
    readings[count] = reading;
    values[count++] = value;
  };
  starts[0] = 0;
  for (let row = first; row < end; row++) {
    forEachEntry(scattered, row, keep);
    starts[row - first + 1] = count;
  }
  return [starts.byteOffset, readings.byteOffset, values.byteOffset];
}
