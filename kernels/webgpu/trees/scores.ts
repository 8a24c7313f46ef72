import { MOST_BLOCK_OUTPUTS } from '#kernel-layouts';
import type { Commands } from '../../accelerator/commands.js';
import type { Gpu } from '../../accelerator/gpu.js';
import { floatWord, type Shader, tasksFor } from '../../accelerator/shader.js';
import { type FinishedTree, type FitShape, ROLES, type RoundStart, type RoundTotals } from '../../trees/device.js';
import type { BinnedPageView } from '../../wasm/trees/page-view.js';
import type { TreeChunk } from './chunk.js';
import { LOSS_SHADERS, MOST_PAGE_ROWS, QUANTIZE, SUM_LOSSES, SUMS_PER_PAGE } from './gradients.js';
import { ADD_LEAVES, writeFinishedTrees } from './partition.js';
import type { GpuTreeRows } from './rows.js';

/** A row has a target, a weight and a key in `inputs`, and two numbers in `losses`. */
const ROW_BYTES = { inputs: 12, losses: 8, score: 4 };
const PAGE_TOTAL_BYTES = 16 * SUMS_PER_PAGE;

/** What the device holds of a chunk's rows beside their bins. */
interface ChunkState {
  inputs: GPUBuffer;
  scores: GPUBuffer;
  losses: GPUBuffer;
  /** The lists of SUM_LOSSES. */
  pages: number[];
}

/** The rows' targets and scores on the device, where each round's gradients are made from them. */
export class GpuScores {
  private readonly chunks = new Map<TreeChunk, ChunkState>();
  private readonly pageIndices: number[] = [];
  private readonly totals: GPUBuffer;

  /** Whether the device has a shader for the round's loss, and room to keep every page whole. */
  static canStart({ loss }: RoundStart, { baseScores }: FitShape, rows: GpuTreeRows): boolean {
    const bytes = [ROW_BYTES.inputs, ROW_BYTES.losses, ROW_BYTES.score * baseScores.length];
    return loss in LOSS_SHADERS && baseScores.length <= MOST_BLOCK_OUTPUTS && rows.hasRoomFor(bytes);
  }

  /** Uploads the scores as the CPU has them now. */
  constructor(
    private readonly gpu: Gpu,
    private readonly shape: FitShape,
    rows: GpuTreeRows,
  ) {
    for (const { page, chunk, rowAt } of rows.wholePages()) {
      if (page.rows > MOST_PAGE_ROWS) throw new RangeError(`A page has ${page.rows} rows.`);
      if (chunk) this.upload(page, chunk, rowAt);
      this.pageIndices.push(page.index);
    }
    this.totals = gpu.buffer(PAGE_TOTAL_BYTES * this.pageIndices.length);
  }

  /** Adds one finished tree for each output to the scores. */
  addTrees(commands: Commands, plan: GPUBuffer, finished: readonly FinishedTree[]): void {
    const trees = commands.temporary(this.gpu.upload(writeFinishedTrees(finished)));
    for (const [{ rows, bins }, { scores }] of this.chunks) {
      commands.run(ADD_LEAVES, tasksFor(rows), [rows, finished.length], [plan, trees, bins, scores]);
    }
  }

  /** Writes every chunk's pairs. The map of totals, by page index, is filled when `commands` are next read. */
  start(commands: Commands, start: RoundStart): Map<number, RoundTotals> {
    const { loss, seeds, draws, trainsOnValidation, roundsToNearest } = start;
    const outputs = this.shape.baseScores.length;
    const lossJob = [outputs, floatWord(outputs / (outputs - 1))];
    const quantizeJob = [
      ...[seeds.length, loss === 'softmax', loss === 'classes', trainsOnValidation, roundsToNearest].map(Number),
      draws.length,
      ...[start.gradientScale, start.hessianScale, start.gradientLimit, start.hessianLimit].map(floatWord),
      ...seeds,
      ...draws,
    ];
    for (const [{ rows, pairs }, { inputs, scores, losses, pages }] of this.chunks) {
      commands.run(LOSS_SHADERS[loss] as Shader, tasksFor(rows), [rows, ...lossJob], [inputs, scores, pairs, losses]);
      commands.run(QUANTIZE, tasksFor(rows), [rows, ...quantizeJob], [inputs, pairs]);
      const sumJob = [rows, Number(trainsOnValidation), ...pages];
      commands.run(SUM_LOSSES, (SUMS_PER_PAGE * pages.length) / 3, sumJob, [inputs, losses, this.totals]);
    }
    const totals = new Map<number, RoundTotals>();
    commands.readWithNext(this.totals, PAGE_TOTAL_BYTES * this.pageIndices.length, (bytes) => {
      for (const [at, index] of this.pageIndices.entries()) {
        totals.set(index, totalsOf(new Float32Array(bytes, at * PAGE_TOTAL_BYTES, PAGE_TOTAL_BYTES / 4)));
      }
    });
    return totals;
  }

  dispose(): void {
    for (const { inputs, scores, losses } of this.chunks.values()) {
      for (const buffer of [inputs, scores, losses]) buffer.destroy();
    }
    this.totals.destroy();
  }

  private upload(page: BinnedPageView, chunk: TreeChunk, rowAt: number): void {
    const { gpu } = this;
    const outputs = this.shape.baseScores.length;
    const state = this.chunks.get(chunk) ?? {
      inputs: gpu.buffer(ROW_BYTES.inputs * chunk.rows),
      scores: gpu.buffer(ROW_BYTES.score * outputs * chunk.rows),
      losses: gpu.buffer(ROW_BYTES.losses * chunk.rows),
      pages: [],
    };
    this.chunks.set(chunk, state);
    state.pages.push(rowAt, page.rows, this.pageIndices.length);
    for (const [run, values] of [page.targets, signedWeights(page), page.keys].entries()) {
      gpu.write(state.inputs, 4 * (run * chunk.rows + rowAt), values);
    }
    for (let output = 0; output < outputs; output++) {
      gpu.write(state.scores, 4 * (output * chunk.rows + rowAt), page.scores(output));
    }
  }
}

function signedWeights({ rows, weights, roles }: BinnedPageView): Float32Array {
  const signed = new Float32Array(rows);
  for (let row = 0; row < rows; row++) {
    const weight = weights ? weights[row] : 1;
    if (roles[row] !== ROLES.ignored) signed[row] = roles[row] === ROLES.validation ? -weight : weight;
  }
  return signed;
}

function totalsOf(sums: Float32Array): RoundTotals {
  const [training, validation, gradients, hessians] = [0, 1, 2, 3].map((part) =>
    Array.from({ length: SUMS_PER_PAGE }, (_, at) => sums[4 * at + part]),
  );
  return {
    trainingLoss: training.reduce((sum, loss) => sum + loss),
    validationLoss: validation.reduce((sum, loss) => sum + loss),
    largestGradient: Math.max(...gradients),
    largestHessian: Math.max(...hessians),
  };
}
