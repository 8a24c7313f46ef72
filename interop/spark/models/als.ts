import { z } from 'zod';
import { damaged } from './files.js';
import type { ImportedHead } from './imported-stage.js';
import type { SavedStage } from './saved-stage.js';
import { checked, numbers } from './saved-values.js';

async function factorsOf(
  saved: SavedStage,
  name: string,
  rank: number,
): Promise<{ ids: BigInt64Array; factors: Float32Array }> {
  const schema = z.array(z.object({ id: z.int32(), features: numbers }));
  const rows = checked(schema, (await saved.table(name)).rows, `${saved.place}/${name}`).sort((a, b) => a.id - b.id);
  const factors = new Float32Array(rows.length * rank);
  for (const [at, { id, features }] of rows.entries()) {
    if (features.length !== rank || id === rows[at - 1]?.id) {
      throw damaged(saved.place, `in its ${name}, the id ${id} is repeated or does not have ${rank} factors`);
    }
    factors.set(features, at * rank);
  }
  return { ids: BigInt64Array.from(rows, ({ id }) => BigInt(id)), factors };
}

export async function alsModel(saved: SavedStage): Promise<ImportedHead> {
  const { rank } = saved.facts({ rank: z.int().min(1) });
  const { userCol, itemCol, coldStartStrategy } = saved.params({
    userCol: z.string().default('user'),
    itemCol: z.string().default('item'),
    coldStartStrategy: z
      .string()
      .toLowerCase()
      .pipe(z.enum(['nan', 'drop']))
      .default('nan'),
  });
  const [users, items] = [await factorsOf(saved, 'userFactors', rank), await factorsOf(saved, 'itemFactors', rank)];
  const factors = { userFactors: users.factors, itemFactors: items.factors };
  const indexer = { inputCols: [userCol, itemCol], outputCol: 'features', ids: [users.ids, items.ids] };
  return {
    type: 'ALS',
    task: 'recommendation',
    // Spark does not save whether the ratings were implicit. Only the metrics depend on that.
    head: { type: 'als', featureCount: 2, rank, implicitPrefs: false, ...factors, k: 10 },
    stagesBefore: [{ fitted: { type: 'IdIndexer', ...indexer, onUnknown: coldStartStrategy } }],
  };
}
