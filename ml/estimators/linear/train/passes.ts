import { openLinearDevice } from '../../../../kernels/dispatch/linear-device.js';
import type { LinearPages, SlotPlacement, SumRequest } from '../../../../kernels/linear/device.js';
import { wasmLinearDevice } from '../../../../kernels/wasm/linear/device.js';
import type { Examples, Problem } from '../../../core/examples.js';
import { readExamples } from '../../../core/read-examples.js';
import type { Pass, Shard, Shared } from '../../../passes/pass.js';
import { type LinearSummary, mergeSummaries, summarizePage } from './summary.js';

/** What a shard needs to prepare its pages. */
export interface LinearPagesRequest {
  recipe: Problem['recipe'];
  withKeys: boolean;
  /** For a loss that a GPU does not have. */
  onCpu?: boolean;
}

type OnLoad = (examples: Examples, moments: ReturnType<LinearPages['load']>) => void;

function cacheKey({ recipe, withKeys }: LinearPagesRequest): string {
  return `linear pages of ${recipe.key}${withKeys ? ' with keys' : ''}`;
}

function preparedPages(request: LinearPagesRequest, shard: Shard, onLoad?: OnLoad): Promise<LinearPages> {
  return shard.cached(cacheKey(request), async () => {
    const device = request.onCpu ? wasmLinearDevice(shard.machine) : await openLinearDevice(shard.machine);
    const pages = device.openPages(shard.budget);
    try {
      for await (const examples of readExamples(shard, request.recipe, 'train')) {
        const { page, rows, features, labels, weights } = examples;
        const keys = request.withKeys ? examples.keys : null;
        const moments = pages.load({ page, rows, blocks: features.blocks, labels, weights, keys });
        onLoad?.(examples, moments);
      }
      return pages;
    } catch (error) {
      pages.dispose();
      throw error;
    }
  });
}

/** Gives `take` each page with its summary. It prepares the pages too, so that the stages run once. */
export async function summarizePages(
  request: LinearPagesRequest & { classCount: number },
  shard: Shard,
  take: (examples: Examples, summary: LinearSummary) => void,
): Promise<void> {
  shard.forget(cacheKey(request));
  await preparedPages(request, shard, (examples, moments) =>
    take(examples, summarizePage(examples, request.classCount, moments)),
  );
}

export const summaryPass: Pass<LinearPagesRequest & { classCount: number }, LinearSummary> = {
  name: 'linear.survey',
  isCacheable: true,
  run: (request, shard, add) => summarizePages(request, shard, ({ page }, summary) => add(page, summary)),
  merge: mergeSummaries,
};

export const lossPass: Pass<LinearPagesRequest & SumRequest & { places: Shared<SlotPlacement> }, Float64Array> = {
  name: 'linear.loss',
  async run(request, shard, add) {
    const pages = await preparedPages(request, shard);
    for (const { page, sums } of await pages.sum(request, await shard.get(request.places))) {
      add(page, sums);
      await shard.breathe();
    }
  },
  merge(left, right) {
    for (let at = 0; at < left.length; at++) left[at] += right[at];
    return left;
  },
};
