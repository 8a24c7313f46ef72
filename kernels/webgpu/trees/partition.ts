// Lists the rows of each node whose histogram is wanted (a build), by a counting sort that never leaves the device:
// ROUTE moves each row down the new splits and ranks it in its build, STARTS adds up the counts, and LIST places it.
// The order within a build varies from run to run, which integer sums do not show.

import { floatWord, SHARED_BYTES, shader } from '../../accelerator/shader.js';
import type { FinishedTree, TreeGrowth } from '../../trees/device.js';
import { BINS } from './chunk.js';
import { FLOAT32 } from './float32.js';
import { PLAN } from './layout.js';

/** The rows of one task. */
export const ROUTE_ROWS = 2048;
const NONE = 0xffffffff;
/** A node's record. `test` is the last bin that goes left, or how many words of bits say which categories do. */
const NODE = { left: 0, build: 1, feature: 2, missingLeft: 3, test: 4, bits: 5, size: 6 };

/** What shaders read as `trees`: for each tree its lane and where its nodes start, then the nodes and their bits. */
export function writeTrees(
  growth: readonly Pick<TreeGrowth, 'lane' | 'splits'>[],
  builds: readonly { lane: number; node: number }[],
): Uint32Array {
  const words: number[] = growth.flatMap(({ lane }) => [lane, 0]);
  const rootOf = new Map<number, number>();
  growth.forEach(({ lane, splits }, tree) => {
    const root = words.length;
    words[2 * tree + 1] = root;
    rootOf.set(lane, root);
    for (let node = 0; node <= 2 * splits.length; node++) words.push(0, NONE, 0, 0, 0, 0);
    splits.forEach(({ node, feature, bin, missingLeft, categories }, index) => {
      const [at, bits] = [root + node * NODE.size, words.length];
      for (const category of categories) {
        while (words.length <= bits + (category >> 5)) words.push(0);
        words[bits + (category >> 5)] |= 1 << (category & 31);
      }
      words[at + NODE.left] = 2 * index + 1;
      words[at + NODE.feature] = feature;
      words[at + NODE.missingLeft] = Number(missingLeft);
      words[at + NODE.test] = categories.length > 0 ? words.length - bits : bin;
      words[at + NODE.bits] = categories.length > 0 ? bits : 0;
    });
  });
  builds.forEach(({ lane, node }, build) => {
    words[(rootOf.get(lane) as number) + node * NODE.size + NODE.build] = build;
  });
  return Uint32Array.from(words);
}

/** As `writeTrees`, with each leaf's value in the place of its build. */
export function writeFinishedTrees(trees: readonly FinishedTree[]): Uint32Array {
  const words = writeTrees(
    trees.map(({ splits }, lane) => ({ lane, splits })),
    [],
  );
  trees.forEach(({ values }, lane) => {
    values.forEach((value, node) => {
      if (Number.isNaN(value)) return;
      const at = words[2 * lane + 1] + node * NODE.size;
      words[at + NODE.left] = 0;
      words[at + NODE.build] = floatWord(value);
    });
  });
  return words;
}

const FIELDS = ['rowCount', 'treeCount', 'buildCount'];

const RUNS = /* wgsl */ `
const NONE = ${NONE}u;
struct Run { first: u32, end: u32, lane: u32, root: u32 }
fn runOf(task: u32) -> Run {
  let tree = task % treeCount();
  let first = task / treeCount() * ${ROUTE_ROWS}u;
  return Run(first, min(rowCount(), first + ${ROUTE_ROWS}u), trees[2u * tree] * rowCount(), trees[2u * tree + 1u]);
}
fn buildOf(run: Run, node: u32) -> u32 { return trees[run.root + node * ${NODE.size}u + ${NODE.build}u]; }`;

const GOES_LEFT = /* wgsl */ `${PLAN}${BINS}
fn binOf(feature: Feature, row: u32) -> u32 {
  if (feature.mask != 0u) { return denseBin(feature, row); }
  let entries = entriesOf(row);
  var low = entries.x;
  for (var high = entries.y; low < high;) {
    let middle = (low + high) / 2u;
    if (bins[middle] < feature.local) { low = middle + 1u; } else { high = middle; }
  }
  if (low < entries.y && bins[low] - feature.local < feature.bins) { return bins[low] - feature.local; }
  return feature.zeroBin;
}

fn goesLeft(at: u32, row: u32) -> bool {
  let feature = readFeature(trees[at + ${NODE.feature}u]);
  let bin = binOf(feature, row);
  let test = trees[at + ${NODE.test}u];
  let bits = trees[at + ${NODE.bits}u];
  if (bin == 0u) { return trees[at + ${NODE.missingLeft}u] != 0u; }
  if (feature.isCategorical == 0u) { return bin <= test; }
  return bits != 0u && bin / 32u < test && ((trees[bits + bin / 32u] >> (bin % 32u)) & 1u) != 0u;
}`;

export const ROUTE = shader('route rows', {
  fields: FIELDS,
  buffers: [
    ...['plan: array<u32>', 'trees: array<u32>', 'bins: array<u32>', 'pairs: array<vec2i>'],
    ...['out nodes: array<u32>', 'out ranks: array<u32>', 'out counts: array<atomic<u32>>'],
  ],
  code: /* wgsl */ `${GOES_LEFT}${RUNS}
const NEAR = ${SHARED_BYTES / 16}u;
var<workgroup> gathered: array<atomic<u32>, NEAR>;

fn work(task: u32, thread: u32) {
  let run = runOf(task);
  for (var row = run.first + thread; row < run.end; row += GROUP) {
    var rank = NONE;
    if (pairs[run.lane + row].y >= 0) {
      var node = nodes[run.lane + row];
      for (var at = run.root + node * ${NODE.size}u; trees[at] != 0u; at = run.root + node * ${NODE.size}u) {
        node = trees[at] + u32(!goesLeft(at, row));
      }
      nodes[run.lane + row] = node;
      let build = buildOf(run, node);
      if (build < NEAR) { rank = atomicAdd(&gathered[build], 1u); }
      else if (build != NONE) { rank = atomicAdd(&counts[build], 1u); }
    }
    ranks[run.lane + row] = rank;
  }
  workgroupBarrier();
  // One addition reserves a place for all of this run's rows in a build, which keeps them together.
  for (var build = thread; build < min(NEAR, buildCount()); build += GROUP) {
    let count = atomicLoad(&gathered[build]);
    if (count > 0u) { atomicStore(&gathered[build], atomicAdd(&counts[build], count)); }
  }
  workgroupBarrier();
  for (var row = run.first + thread; row < run.end; row += GROUP) {
    if (ranks[run.lane + row] == NONE) { continue; }
    let build = buildOf(run, nodes[run.lane + row]);
    if (build < NEAR) { ranks[run.lane + row] += atomicLoad(&gathered[build]); }
  }
  workgroupBarrier();
  for (var build = thread; build < min(NEAR, buildCount()); build += GROUP) { atomicStore(&gathered[build], 0u); }
  workgroupBarrier();
}`,
});

/** One task. It replaces each build's count by where its rows start, and writes their end after the last. */
export const STARTS = shader('node starts', {
  fields: ['buildCount'],
  buffers: ['out counts: array<u32>'],
  code: /* wgsl */ `
var<workgroup> sums: array<u32, GROUP>;

fn work(task: u32, thread: u32) {
  let each = buildCount() / GROUP + 1u;
  let end = min(buildCount() + 1u, (thread + 1u) * each);
  var sum = 0u;
  for (var build = thread * each; build < end; build++) { sum += counts[build]; }
  sums[thread] = sum;
  workgroupBarrier();
  var start = 0u;
  for (var earlier = 0u; earlier < thread; earlier++) { start += sums[earlier]; }
  for (var build = thread * each; build < end; build++) {
    let count = counts[build];
    counts[build] = start;
    start += count;
  }
}`,
});

export const LIST = shader('list rows', {
  fields: FIELDS,
  buffers: [
    'trees: array<u32>',
    'nodes: array<u32>',
    'ranks: array<u32>',
    'starts: array<u32>',
    'out order: array<u32>',
  ],
  code: /* wgsl */ `${RUNS}
fn work(task: u32, thread: u32) {
  let run = runOf(task);
  for (var row = run.first + thread; row < run.end; row += GROUP) {
    let rank = ranks[run.lane + row];
    if (rank != NONE) { order[starts[buildOf(run, nodes[run.lane + row])] + rank] = row; }
  }
}`,
});

/** Adds each finished tree's leaves to its run of `scores`. */
export const ADD_LEAVES = shader('add leaves', {
  fields: ['rowCount', 'treeCount'],
  buffers: ['plan: array<u32>', 'trees: array<u32>', 'bins: array<u32>', 'out scores: array<u32>'],
  code: /* wgsl */ `${GOES_LEFT}${FLOAT32}
fn work(task: u32, thread: u32) {
  let row = task * GROUP + thread;
  if (row >= rowCount()) { return; }
  for (var tree = 0u; tree < treeCount(); tree++) {
    let root = trees[2u * tree + 1u];
    var at = root;
    while (trees[at] != 0u) { at = root + (trees[at] + u32(!goesLeft(at, row))) * ${NODE.size}u; }
    scores[tree * rowCount() + row] = add(scores[tree * rowCount() + row], trees[at + ${NODE.build}u]);
  }
}`,
});
