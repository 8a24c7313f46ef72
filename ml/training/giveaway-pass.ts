import type { VectorColumn } from '../../data/batch/column.js';
import { takeRows } from '../../data/batch/take.js';
import { spaced } from '../drift/sample.js';
import { compileStages } from '../features/compile-stages.js';
import { placedBlocks } from '../features/values/blocks.js';
import type { Pass, Shared } from '../passes/pass.js';
import { examplesOf } from './read-examples.js';
import type { Recipe } from './recipe.js';

export const SAMPLE_ROWS = 2048;
const SAMPLE_PAGES = 4;

/** Some rows' labels, and their values in each block of the features that has one value a row. */
export interface Sample {
  labels: number[];
  blocks: { slot: number; categorical: boolean; values: Float64Array[] }[];
}

/** Takes evenly spaced rows of a few evenly spaced pages, so that data sorted by its label still shows all of it. */
export const giveawayPass: Pass<{ recipe: Shared<Recipe>; pages: number }, Sample> = {
  name: 'giveaway',
  async run(request, shard, add) {
    const recipe = { ...(await shard.get(request.recipe)), weightCol: undefined, validationCol: undefined };
    const chosen = new Set(spaced(request.pages, SAMPLE_PAGES));
    const { machine, sql } = shard;
    const wanted = [recipe.featuresCol, recipe.labelCol];
    const { reads, transform } = await compileStages(recipe.stages, recipe.input, wanted, {
      machine,
      sql,
      training: true,
    });
    const pages = shard.pages('train').filter(({ index }) => chosen.has(index));
    const names = reads.map((field) => field.name);
    for await (const page of shard.read('train', names, pages)) {
      const { batch } = await transform(takeRows(page.batch, spaced(page.batch.rows, SAMPLE_ROWS / chosen.size)));
      const { labels, features } = examplesOf(recipe, { ...page, batch });
      add(page.index, { labels: [...labels], blocks: valuesOf(features) });
    }
  },
  merge: (left, right) => ({
    labels: left.labels.concat(right.labels),
    blocks: left.blocks.map((block, at) => ({ ...block, values: [...block.values, ...right.blocks[at].values] })),
  }),
};

function valuesOf(features: VectorColumn): Sample['blocks'] {
  return placedBlocks(features).flatMap(({ block, first: slot }) => {
    if (block.kind === 'sparse') return [];
    const values = new Float64Array(block.kind === 'scalar' ? block.values : block.codes);
    return [{ slot, categorical: block.kind === 'oneHot', values: [values] }];
  });
}
