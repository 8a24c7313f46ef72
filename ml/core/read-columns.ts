import { gather } from '../../data/batch/take.js';
import { compileStages } from '../features/compile-stages.js';
import type { Notes } from '../features/notes.js';
import { readSubset } from '../features/row-subset.js';
import type { Page, Shard, Side } from '../passes/pass.js';
import type { FittedStages } from './recipe.js';

/** The shard's pages after the stages, with the wanted columns and what the stages noted on the way. */
export async function* readColumns(
  shard: Shard,
  { stages, input, subset }: FittedStages,
  wanted: readonly string[],
  side: Side,
): AsyncIterable<Page & { notes: Notes }> {
  const { machine, sql } = shard;
  const { reads, transform } = await compileStages(stages, input, wanted, { machine, sql, training: true });
  const names = reads.map((field) => field.name);
  // The stages were not fitted on held-out rows, which therefore go through them as new rows do.
  const isFitted = side === 'train' && !subset?.isHeldOut;
  for await (const page of readSubset(shard, side, names, subset)) {
    const notes: Notes = [];
    const { batch, kept } = await transform(page.batch, notes, isFitted ? page.keys : undefined);
    yield { index: page.index, batch, keys: kept ? gather(page.keys, kept) : page.keys, notes };
  }
}
