import type { Field } from '../../data/batch/field.js';
import { groupsOf } from '../../ml/features/slots.js';
import type { FieldOfKind } from '../../ml/features/stage.js';
import type { Rescaling } from '../../ml/features/stages/common/rescale.js';
import { indexSlotsOf } from '../../ml/features/stages/interaction.js';
import { type Graph, int64s, type Tensor } from './graph.js';
import { rejects, type StageContext, type StageExporter } from './stage.js';
import { type Block, type Blocks, dense, oneHot, placed, range, weightedSums, widthOf } from './vectors.js';

export const VectorAssembler: StageExporter<'VectorAssembler'> = ({ handleInvalid }, { graph, binding, given }) => {
  const numbers = given.filter((_, at) => binding.inputs[at].kind === 'number').flat();
  if (rejects(handleInvalid) && numbers.length > 0)
    graph.unscorable.push(graph.any(graph.op('IsNaN', [dense(graph, numbers)])));
  return [given.flat()];
};

function sliced(indices: number[], { graph, given }: StageContext): Blocks[] {
  return [[{ width: indices.length, tensor: graph.columns(dense(graph, given[0]), indices) }]];
}

export const VectorSlicer: StageExporter<'VectorSlicer'> = ({ indices }, context) => sliced(indices, context);

export const ChiSqSelector: StageExporter<'ChiSqSelector'> = ({ selectedFeatures }, context) =>
  sliced(
    selectedFeatures.toSorted((a, b) => a - b),
    context,
  );

/** The operations come in the order that scoring does them, since a tree's threshold may lie between two roundings. */
export function rescaled({ shifts, divisors, factors, offsets }: Rescaling, { graph, given }: StageContext): Blocks[] {
  const blocks = placed(graph, given[0]).map(({ first, ...block }): Block => {
    const { width, scales } = block;
    const own = (values: Float64Array | undefined): Float64Array | undefined => values?.subarray(first, first + width);
    if (scales && ![shifts, offsets].some((values) => own(values)?.some(Boolean))) {
      return {
        ...block,
        scales: scales.map((scale, at) => (scale / (divisors?.[first + at] ?? 1)) * factors[first + at]),
      };
    }
    let tensor = dense(graph, [block]);
    for (const [operator, values] of Object.entries({ Sub: shifts, Div: divisors, Mul: factors, Add: offsets })) {
      if (values) tensor = graph.op(operator, [tensor, graph.constant(own(values) as Float64Array)]);
    }
    return { width, tensor };
  });
  return [blocks];
}

export const PCA: StageExporter<'PCA'> = ({ k, components }, { graph, given }) => {
  const size = components.length / k;
  return [
    [{ width: k, tensor: weightedSums(graph, given[0], k, (slot, component) => components[component * size + slot]) }],
  ];
};

export const Normalizer: StageExporter<'Normalizer'> = ({ p }, { graph, given: [blocks] }) => {
  const vector = dense(graph, blocks);
  const sizes = graph.op('Abs', [vector]);
  const norms: Record<number, (() => Tensor) | undefined> = {
    1: () => graph.alongRows('ReduceSum', sizes),
    2: () => graph.op('Sqrt', [graph.alongRows('ReduceSumSquare', sizes)]),
    // Whether ReduceMax passes a NaN on is left to the runtime.
    [Number.POSITIVE_INFINITY]: () =>
      graph.where(graph.any(graph.op('IsNaN', [sizes])), Number.NaN, graph.alongRows('ReduceMax', sizes)),
  };
  const norm = norms[p]?.() ?? graph.op('Pow', [graph.alongRows('ReduceSum', graph.op('Pow', [sizes, p])), 1 / p]);
  return [
    [
      {
        width: widthOf(blocks),
        tensor: graph.where(graph.op('Equal', [vector, 0]), 0, graph.op('Div', [vector, norm])),
      },
    ],
  ];
};

export const Interaction: StageExporter<'Interaction'> = (_, { graph, binding, given }) => {
  if (given.some((blocks) => blocks.length === 0)) return [[]];
  const factors = given.map((blocks, at) => withIndicesEncoded(graph, blocks, binding.inputs[at]));
  return [factors.reduce((left, right) => [products(graph, left, right)])];
};

function withIndicesEncoded(graph: Graph, blocks: Blocks, field: Field): Blocks {
  const levels = indexSlotsOf(groupsOf(field as FieldOfKind<'number' | 'vector'>));
  if (levels.size === 0) return blocks;
  const [vector, size] = [dense(graph, blocks), widthOf(blocks)];
  if (field.kind === 'number') return [oneHot(graph, vector, levels.get(0) as number)];
  // As in Spark, an index of 0 sets no slot in a row that Spark would store as sparse.
  const nonZeros = graph.alongRows('ReduceSum', graph.where(graph.op('Equal', [vector, 0]), 0, 1));
  const lowest = graph.where(graph.op('Less', [graph.op('Mul', [graph.op('Add', [nonZeros, 1]), 1.5]), size]), 1, 0);
  return range(size).map((slot) => {
    const [tensor, count] = [graph.columns(vector, [slot]), levels.get(slot)];
    return count
      ? oneHot(graph, graph.where(graph.op('Less', [tensor, lowest]), -1, tensor), count)
      : { tensor, width: 1 };
  });
}

/** The left slot varies slowest, and 0 times anything is 0. */
function products(graph: Graph, left: Blocks, right: Blocks): Block {
  const [leftWidth, rightWidth] = [widthOf(left), widthOf(right)];
  const width = leftWidth * rightWidth;
  const [[a], [b]] = [left, right];
  if (a.scales && b.scales && left.length + right.length === 2) {
    const constant = (value: number): Tensor => graph.constant(int64s([value]));
    const code = graph.op('Add', [graph.op('Mul', [a.tensor, constant(rightWidth)]), b.tensor]);
    const areSet = graph.fold(
      'And',
      [a, b].map((block) => graph.op('Less', [block.tensor, constant(block.width)])),
    );
    const scales = Float64Array.from([...a.scales].flatMap((x) => [...(b.scales ?? [])].map((y) => x * y)));
    return { width, tensor: graph.where(areSet, code, constant(width)), scales };
  }
  const x = graph.columns(
    dense(graph, left),
    range(width).map((slot) => Math.floor(slot / rightWidth)),
  );
  const y = graph.columns(
    dense(graph, right),
    range(width).map((slot) => slot % rightWidth),
  );
  const hasZero = graph.op('Or', [graph.op('Equal', [x, 0]), graph.op('Equal', [y, 0])]);
  return { width, tensor: graph.where(hasZero, 0, graph.op('Mul', [x, y])) };
}
