// Scores a forest that kernels/wasm/trees/pack-forest.ts laid out. Rows go in blocks. Each value is first replaced by
// its rank among the thresholds or categories of its slot, so that a walk compares only small integers.
import { scratch, threadIndex } from '../thread';
import { linkOutputs } from './link';
import { double, fillVectors, int, setInt } from './memory';
import { asDoubles, rankAll, rankOf } from './rank';

const BLOCK_ROWS = 64;
/** A reading has two columns of ranks (i32). In the first a missing value ranks last, and in the second first. */
const COLUMN_BYTES = BLOCK_ROWS * 4;
const NODE_BYTES = 16;
/** Walks this deep are not checked for an early end. */
const SHALLOW = 6;

@unmanaged
class PackedForest {
  readings!: usize;
  readingCount!: i32;
  trees!: usize;
  treeCount!: i32;
  leafWidth!: i32;
  outputs!: i32;
  base!: usize;
  divisor!: i32;
  link!: i32;
  bits!: usize;
  /** For each thread, `workBytes` that hold a block's sums (f64, by output) and then its ranks. */
  work!: usize;
  workBytes!: i32;
}

/** A slot that some split tests. */
@unmanaged
class Reading {
  edges!: usize;
  span!: i32;
  edgeCount!: i32;
  isCategorical!: i32;
  /** The batch's column, or 0 where the slot comes as entries. */
  values!: usize;
  kind!: i32;
}

@unmanaged
class Tree {
  root!: usize;
  depth!: i32;
  output!: i32;
  usesBits!: i32;
}

/** A leaf is its own left child, and no row goes right from it. */
@unmanaged
class Node {
  /** Bytes from the first column of ranks. */
  column!: usize;
  /** The last rank that goes left or, in a tree that uses bits, the bit that is set if rank 0 goes right. */
  test!: i32;
  left!: usize;
  values!: usize;
}

/** A category that no split names ranks 0, the named ones follow, and a missing value comes last. */
function setRanks(reading: Reading, value: f64, rank: i32, cell: usize): void {
  if (reading.isCategorical) rank = rank < reading.edgeCount && double(reading.edges, rank + 1) == value ? rank + 1 : 0;
  store<i32>(cell, isNaN(value) ? reading.edgeCount + 1 : rank);
  store<i32>(cell, rank, COLUMN_BYTES);
}

function twice(cell: usize): u64 {
  return (load<u32>(cell) as u64) * 0x100000001;
}

function rankColumn(reading: Reading, first: i32, count: i32, column: usize): void {
  if (reading.values == 0) {
    setRanks(reading, 0, rankOf(0, reading.edges, reading.span), column);
    fillVectors(column, count << 2, twice(column));
    fillVectors(column + COLUMN_BYTES, count << 2, twice(column));
    return;
  }
  const values = asDoubles(reading.values, reading.kind, first, count, scratch);
  const ranks = column + COLUMN_BYTES;
  rankAll(values, count, reading.edges, reading.span, ranks);
  if (reading.isCategorical) {
    for (let row = 0; row < count; row++) setRanks(reading, double(values, row), int(ranks, row), column + (row << 2));
  } else {
    const last = reading.edgeCount + 1;
    for (let row = 0; row < count; row++) {
      const value = double(values, row);
      setInt(column, row, isNaN(value) ? last : int(ranks, row));
    }
  }
}

function readingAt(forest: PackedForest, index: i32): Reading {
  return changetype<Reading>(forest.readings + index * offsetof<Reading>());
}

/** `Test` is u8 for a tree that uses bits, and i32 for one that compares. */
function step<Test>(at: usize, ranks: usize, bits: usize): usize {
  const node = changetype<Node>(at);
  const rank = load<i32>(ranks + node.column);
  if (sizeof<Test>() == 4) return node.left + (((node.test - rank) >>> 27) & NODE_BYTES);
  const bit = node.test + rank;
  return node.left + (((load<u32>(bits + (bit >>> 3)) >>> (bit & 7)) & 1) << 4);
}

/** Writes `leaves`: the node that each row ends in. Eight rows walk side by side, with no branch on their values. */
function walk<Test>(tree: Tree, ranks: usize, count: i32, bits: usize, leaves: usize): void {
  const depth = tree.depth;
  let row = 0;
  for (; row + 8 <= count; row += 8) {
    const at = ranks + (row << 2);
    let n0 = tree.root;
    let n1 = n0;
    let n2 = n0;
    let n3 = n0;
    let n4 = n0;
    let n5 = n0;
    let n6 = n0;
    let n7 = n0;
    let before: usize = 0;
    for (let level = 0; level < depth; level++) {
      n0 = step<Test>(n0, at, bits);
      n1 = step<Test>(n1, at + 4, bits);
      n2 = step<Test>(n2, at + 8, bits);
      n3 = step<Test>(n3, at + 12, bits);
      n4 = step<Test>(n4, at + 16, bits);
      n5 = step<Test>(n5, at + 20, bits);
      n6 = step<Test>(n6, at + 24, bits);
      n7 = step<Test>(n7, at + 28, bits);
      if (level < SHALLOW) continue;
      // Children lie after their parents, so the sum stands still only once every row is in a leaf.
      const sum = n0 + n1 + n2 + n3 + n4 + n5 + n6 + n7;
      if (sum == before) break;
      before = sum;
    }
    const to = leaves + (row << 2);
    store<u32>(to, n0);
    store<u32>(to, n1, 4);
    store<u32>(to, n2, 8);
    store<u32>(to, n3, 12);
    store<u32>(to, n4, 16);
    store<u32>(to, n5, 20);
    store<u32>(to, n6, 24);
    store<u32>(to, n7, 28);
  }
  for (; row < count; row++) {
    let node = tree.root;
    for (let level = 0; level < depth; level++) {
      node = step<Test>(node, ranks + (row << 2), bits);
      if (level >= SHALLOW && changetype<Node>(node).left == node) break;
    }
    setInt(leaves, row, node as i32);
  }
}

function addTrees(forest: PackedForest, ranks: usize, count: i32, sums: usize): void {
  const leaves = scratch;
  for (let index = 0; index < forest.treeCount; index++) {
    const tree = changetype<Tree>(forest.trees + index * offsetof<Tree>());
    if (tree.usesBits) walk<u8>(tree, ranks, count, forest.bits, leaves);
    else walk<i32>(tree, ranks, count, 0, leaves);
    for (let part = 0; part < forest.leafWidth; part++) {
      const output = sums + (tree.output + part) * BLOCK_ROWS * 8;
      for (let row = 0; row < count; row++) {
        const sum = output + (row << 3);
        store<f64>(sum, load<f64>(sum) + double(changetype<Node>(int(leaves, row) as usize).values, part));
      }
    }
  }
}

/**
 * Scores rows `first` to `end`. Reads the readings' columns and, unless `entryStarts` is 0, each row's entries: a
 * reading (i32) and a value (f64). Writes `results` (f64): the predictions, then each class's probabilities,
 * `stride` rows apart.
 */
export function scoreForest(
  packed: usize,
  first: i32,
  end: i32,
  entryStarts: usize,
  entryReadings: usize,
  entryValues: usize,
  results: usize,
  stride: i32,
): void {
  const forest = changetype<PackedForest>(packed);
  const sums = forest.work + threadIndex * forest.workBytes;
  const ranks = sums + forest.outputs * BLOCK_ROWS * 8;
  for (let start = first; start < end; start += BLOCK_ROWS) {
    const count = min(BLOCK_ROWS, end - start);
    for (let index = 0; index < forest.readingCount; index++) {
      rankColumn(readingAt(forest, index), start, count, ranks + index * 2 * COLUMN_BYTES);
    }
    for (let row = 0; entryStarts != 0 && row < count; row++) {
      for (let entry = int(entryStarts, start + row); entry < int(entryStarts, start + row + 1); entry++) {
        const index = int(entryReadings, entry);
        const reading = readingAt(forest, index);
        const value = double(entryValues, entry);
        const cell = ranks + index * 2 * COLUMN_BYTES + (row << 2);
        setRanks(reading, value, rankOf(value, reading.edges, reading.span), cell);
      }
    }
    for (let output = 0; output < forest.outputs; output++) {
      fillVectors(sums + output * BLOCK_ROWS * 8, count << 3, load<u64>(forest.base + (output << 3)));
    }
    addTrees(forest, ranks, count, sums);
    for (let row = 0; row < count; row++) {
      const to = results + ((start + row) << 3);
      linkOutputs(forest.link, sums + (row << 3), BLOCK_ROWS, forest.outputs, forest.divisor, to, stride);
    }
  }
}
