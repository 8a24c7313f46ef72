import type { Batch, VectorColumn } from '../../../data/batch/column.js';
import { gather, takeRows } from '../../../data/batch/take.js';
import { classIndices } from '../../core/class-indices.js';
import { exampleColumns, examplesOf } from '../../core/read-examples.js';
import type { Recipe } from '../../core/recipe.js';
import { spaced } from '../../drift/sample.js';
import { compileStages } from '../../features/compile-stages.js';
import { placedBlocks } from '../../features/values/blocks.js';
import type { Pass, Shared } from '../../passes/pass.js';

export const SAMPLE_ROWS = 2048;
const SAMPLE_PAGES = 4;
/** From each sampled page, where it has that many. */
const ROWS_OF_A_CLASS = 40;

/** Some rows' labels, and their values in each block of the features that has one value a row. */
export interface LeakageSample {
  labels: number[];
  blocks: { slot: number; categorical: boolean; values: Float64Array[] }[];
  /** Further rows of the classes that an even sample has too few of. */
  rare?: LeakageSample;
}

/** Takes evenly spaced rows of a few evenly spaced pages, so that data sorted by its label still shows all of it. */
export const leakagePass: Pass<{ recipe: Shared<Recipe>; pages: number }, LeakageSample> = {
  name: 'leakage',
  isCacheable: true,
  async run(request, shard, add) {
    const recipe = { ...(await shard.get(request.recipe)), weightCol: undefined, validationCol: undefined };
    const chosen = new Set(spaced(request.pages, SAMPLE_PAGES));
    const options = { machine: shard.machine, sql: shard.sql, training: true };
    const wanted = exampleColumns(recipe);
    const { reads, transform } = await compileStages(recipe.stages, recipe.input, wanted, options);
    const pages = shard.pages('train').filter(({ index }) => chosen.has(index));
    const names = reads.map((field) => field.name);
    for await (const page of shard.read('train', names, pages)) {
      const sampleOf = async (rows: Int32Array): Promise<LeakageSample> => {
        const { batch } = await transform(takeRows(page.batch, rows), undefined, gather(page.keys, rows));
        const { labels, features } = examplesOf(recipe, { ...page, batch });
        return { labels: [...labels], blocks: valuesOf(features) };
      };
      const even = spaced(page.batch.rows, SAMPLE_ROWS / chosen.size);
      const rare = rowsOfRareClasses(page.batch, recipe, even);
      add(page.index, { ...(await sampleOf(even)), rare: rare.length > 0 ? await sampleOf(rare) : undefined });
    }
  },
  merge: mergeSamples,
};

function mergeSamples(left: LeakageSample, right: LeakageSample): LeakageSample {
  return {
    labels: left.labels.concat(right.labels),
    blocks: left.blocks.map((block, at) => ({ ...block, values: [...block.values, ...right.blocks[at].values] })),
    rare: left.rare && right.rare ? mergeSamples(left.rare, right.rare) : (left.rare ?? right.rare),
  };
}

/** Further rows of each class that has few among those `taken`. There are none where a stage makes the label. */
function rowsOfRareClasses(batch: Batch, { labelCol, classes }: Recipe, taken: Int32Array): Int32Array {
  const column = batch.columns.get(labelCol as string);
  if (!classes || (column?.kind !== 'number' && column?.kind !== 'text')) return new Int32Array();
  const labels = classIndices(column, classes);
  const counts = new Int32Array(classes.length);
  for (const row of taken) counts[labels[row]]++;
  const isTaken = new Set(taken);
  const rows: number[] = [];
  for (let row = 0; row < labels.length && rows.length < taken.length; row++) {
    if (!(counts[labels[row]] < ROWS_OF_A_CLASS) || isTaken.has(row)) continue;
    counts[labels[row]]++;
    rows.push(row);
  }
  return Int32Array.from(rows);
}

function valuesOf(features: VectorColumn): LeakageSample['blocks'] {
  return placedBlocks(features).flatMap(({ block, first: slot }) => {
    if (block.kind === 'sparse') return [];
    const values = new Float64Array(block.kind === 'scalar' ? block.values : block.codes);
    return [{ slot, categorical: block.kind === 'oneHot', values: [values] }];
  });
}
