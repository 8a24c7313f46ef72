import { Cache, type Pruned } from '../../data/etl/cache.js';
import type { Storage } from '../../data/storage/storage.js';
import { joinUri } from '../../data/storage/uri.js';
import { RUN_ID } from '../../spec/requests.js';

/**
 * Removes the cached partitions and checkpoints that no run has used since a time, and the work folders of runs that
 * began before it and were killed. Models, run records and outputs stay.
 */
export async function pruneStore(storage: Storage, store: string, since: number): Promise<Pruned & { runs: number }> {
  const pruned = await new Cache(storage, store).prune(since);
  const work = joinUri(store, 'work');
  const old = new Set<string>();
  for (const { uri, bytes } of await storage.list(work)) {
    const [id] = uri.slice(work.length + 1).split(/[\\/]/);
    if (!RUN_ID.test(id) || !(Date.parse(id.replace(RUN_ID, '$1-$2-$3T$4:$5:$6Z')) < since)) continue;
    old.add(id);
    pruned.bytes += bytes;
  }
  for (const id of old) await storage.remove(joinUri(work, id));
  return { ...pruned, runs: old.size };
}
