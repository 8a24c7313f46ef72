// Writes the Lane and Split records of kernels/assembly/trees/records.ts.
import type { FinishedTree, Split } from '../../trees/device.js';
import type { Arena } from '../arena.js';
import type { Machine } from '../machine.js';

const LANE_FIELDS = 3;
const SPLIT_FIELDS = 8;

/** Where each node's rows are in every page, for the trees that grow side by side. */
export class Lanes {
  /** For each lane, the nodes whose rows are together. 0 before a round starts. */
  readonly placed: number[];
  private readonly records: Int32Array;
  private readonly ranges: ({ arena: Arena; pairs: Int32Array; capacity: number } | undefined)[] = [];

  constructor(
    count: number,
    private readonly pageCount: number,
    private readonly machine: Machine,
    arena: Arena,
  ) {
    this.placed = new Array(count).fill(0);
    this.records = arena.array(Int32Array, count * LANE_FIELDS);
    for (let lane = 0; lane < count; lane++) this.reserve(lane, 64);
  }

  addressOf(lane: number): number {
    return this.records.byteOffset + lane * LANE_FIELDS * 4;
  }

  /** How many of a page's rows the lane's tree trains on: where its root ends. */
  drawn(lane: number, place: number): number {
    const ranges = this.ranges[lane];
    return ranges ? ranges.pairs[place * ranges.capacity * 2 + 1] : 0;
  }

  reserve(lane: number, nodes: number): void {
    const old = this.ranges[lane];
    if (old && nodes <= old.capacity) return;
    const capacity = 2 ** Math.ceil(Math.log2(nodes));
    const arena = this.machine.arena();
    const pairs = arena.array(Int32Array, this.pageCount * capacity * 2);
    for (let page = 0; old && page < this.pageCount; page++) {
      pairs.set(old.pairs.subarray(page * old.capacity * 2, (page + 1) * old.capacity * 2), page * capacity * 2);
    }
    old?.arena.free();
    this.ranges[lane] = { arena, pairs, capacity };
    this.records.set([lane, pairs.byteOffset, capacity], lane * LANE_FIELDS);
  }

  dispose(): void {
    for (const ranges of this.ranges) ranges?.arena.free();
  }
}

/** Writes the splits from `first` on into `count` records, each at the place that `placeOf` gives it. */
function writeRecords(
  splits: readonly Split[],
  first: number,
  count: number,
  placeOf: (index: number) => number,
  arena: Arena,
): Int32Array {
  let end = count * SPLIT_FIELDS;
  let size = end;
  for (let index = first; index < splits.length; index++) size += splits[index].categories.length;
  const records = arena.zeros(Int32Array, size);
  const address = records.byteOffset;
  for (let index = first; index < splits.length; index++) {
    const { node, feature, bin, missingLeft, categories } = splits[index];
    const at = placeOf(index) * SPLIT_FIELDS;
    records[at] = node;
    records[at + 1] = 2 * index + 1;
    records[at + 2] = feature;
    records[at + 3] = bin;
    records[at + 4] = missingLeft ? 1 : 0;
    records[at + 5] = address + end * 4;
    records[at + 6] = categories.length;
    for (const category of categories) records[end++] = category;
  }
  return records;
}

/** The address of the splits from `first` on, in their order. */
export function writeSplits(splits: readonly Split[], first: number, arena: Arena): number {
  return writeRecords(splits, first, splits.length - first, (index) => index - first, arena).byteOffset;
}

/** The address of a record for each node. */
export function writeTree({ splits, values }: FinishedTree, arena: Arena): number {
  const records = writeRecords(splits, 0, values.length, (index) => splits[index].node, arena);
  const floats = new Float32Array(records.buffer, records.byteOffset, records.length);
  for (let node = 0; node < values.length; node++) {
    if (Number.isNaN(values[node])) continue;
    records[node * SPLIT_FIELDS + 1] = 0;
    floats[node * SPLIT_FIELDS + 7] = values[node];
  }
  return records.byteOffset;
}
