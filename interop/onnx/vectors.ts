// A feature vector in the graph. One-hot groups stay as codes for as long as they can, since they may be very wide.
import { type Graph, int64s, type Tensor } from './graph.js';

export interface Block {
  width: number;
  /** Doubles, `width` in a row. With `scales`, it is instead the int64 number of the one slot that is set, or `width` for none. */
  tensor: Tensor;
  /** The value that each slot has when it is the one that is set. */
  scales?: Float64Array;
}

/** A column between two stages. A column of numbers or of text is one block of width 1. */
export type Blocks = Block[];

export const single = (tensor: Tensor): Blocks => [{ tensor, width: 1 }];

export const widthOf = (blocks: Blocks): number => blocks.reduce((sum, { width }) => sum + width, 0);

export const range = (length: number, first = 0): number[] => Array.from({ length }, (_, at) => first + at);

/** Sets the slot of each row's `index` (a double, whose fraction is cut off). One outside the width, or NaN, sets none. */
export function oneHot(graph: Graph, index: Tensor, width: number): Block {
  const isInside = graph.op('And', [graph.op('GreaterOrEqual', [index, 0]), graph.op('Less', [index, width])]);
  return {
    width,
    tensor: graph.cast(graph.where(isInside, index, width), 'int64'),
    scales: new Float64Array(width).fill(1),
  };
}

/** All the slots, as one tensor of doubles. */
export function dense(graph: Graph, blocks: Blocks): Tensor {
  return graph.concat(
    blocks.map(({ tensor, width, scales }) =>
      scales
        ? graph.where(graph.op('Equal', [tensor, graph.constant(int64s(range(width)))]), graph.constant(scales), 0)
        : tensor,
    ),
  );
}

/** Each block with its first slot. Neighbouring dense blocks are joined, so that one operator handles them all. */
export function placed(graph: Graph, blocks: Blocks): (Block & { first: number })[] {
  const runs: Blocks[] = [];
  for (const block of blocks) {
    const last = runs.at(-1);
    if (last && !last[0].scales && !block.scales) last.push(block);
    else runs.push([block]);
  }
  let end = 0;
  return runs.map((run) => {
    const block = run.length === 1 ? run[0] : { width: widthOf(run), tensor: dense(graph, run) };
    end += block.width;
    return { ...block, first: end - block.width };
  });
}

/** A matrix that has `cell(row, column)` in each place. */
export function matrix(
  graph: Graph,
  rows: number,
  columns: number,
  cell: (row: number, column: number) => number,
): Tensor {
  const cells = new Float64Array(rows * columns).map((_, at) => cell(Math.floor(at / columns), at % columns));
  return graph.constant(cells, [rows, columns]);
}

/** For a one-hot block: `count` values for each row, by the slot that it sets. The slot `width` stands for none. */
export function bySlot(
  graph: Graph,
  { tensor, width }: Block,
  count: number,
  cell: (slot: number, at: number) => number,
): Tensor {
  return graph.op('Gather', [matrix(graph, width + 1, count, cell), graph.alongRows('Squeeze', tensor)]);
}

/** `count` weighted sums of each row's slots. */
export function weightedSums(
  graph: Graph,
  blocks: Blocks,
  count: number,
  weight: (slot: number, sum: number) => number,
): Tensor {
  const parts = placed(graph, blocks).map((block) => {
    const { tensor, width, scales, first } = block;
    if (scales)
      return bySlot(graph, block, count, (slot, sum) => (slot < width ? scales[slot] * weight(first + slot, sum) : 0));
    const weights = matrix(graph, width, count, (slot, sum) => weight(first + slot, sum));
    // ONNX Runtime folds a lone factor into the MatMul after it, and rounds that factor to float32.
    return graph.op(width === 1 ? 'Mul' : 'MatMul', [tensor, weights]);
  });
  return graph.fold('Add', parts);
}
