// The saved model that `model.continueFrom` names.
import type { Environment } from '../../data/environment.js';
import { loadTrainingSet } from '../../data/etl/training-set.js';
import { findModel } from '../../data/registry/reference.js';
import { rowsSeenBy } from '../../data/registry/seen-rows.js';
import { spaced } from '../../ml/drift/sample.js';
import type { Side } from '../../ml/passes/pass.js';
import type { SavedModel } from '../../ml/pipeline/model/saved-model.js';
import { hasCode } from '../../spec/errors.js';
import { continueFromOf } from '../../spec/models/index.js';
import { needsHeldOutRows } from '../../spec/pipeline/decision.js';
import type { FitSpec } from '../../spec/pipeline/index.js';
import { readModel } from '../read-model.js';
import type { StartRequest, TrainActivities } from './interface.js';
import { keysOfPages, StoredPages } from './stored-pages.js';

const PAGES_CHECKED = 16;
/** Keys have 32 bits, so a few rows seem to have been seen by chance. */
const MOST_SEEN_SHARE = 0.05;

/** `continueFrom` must have been pinned to a folder. */
export async function startingModelOf({ model }: FitSpec, { storage }: Environment): Promise<SavedModel | undefined> {
  const uri = continueFromOf(model);
  return uri === undefined ? undefined : (await readModel(storage, uri)).model;
}

export async function findStartingModel(
  { reference, name, decision, trainingSet, run }: StartRequest,
  env: Environment,
): ReturnType<TrainActivities['findStartingModel']> {
  const { storage, reporter } = env;
  const found = await findModel(storage, run.store, reference).catch((error: unknown) => {
    // A pipeline that continues from its own model must be able to make the first one.
    const isOwn = reference.split('@')[0] === name && !/@\d+$/.test(reference);
    if (!isOwn || !hasCode(error, 'NOT_FOUND')) throw error;
    reporter.warn(`There is no ${reference} to continue from yet, so this run trains from the start.`);
  });
  if (!found) return {};
  const { uri } = found;
  const shown = found.version === undefined ? uri : `${found.name}@${found.version}`;
  const { model } = await readModel(storage, uri);
  const pages = new StoredPages(await loadTrainingSet(trainingSet, env), storage);
  async function seenShare(side: Side): Promise<number> {
    const all = pages.pages(side);
    const keys = await keysOfPages(
      pages,
      side,
      Array.from(spaced(all.length, PAGES_CHECKED), (index) => all[index]),
    );
    return ((await rowsSeenBy(uri, keys, env))?.reduce((rows, seen) => rows + seen, 0) ?? 0) / keys.length;
  }
  const ofTest = await seenShare('test');
  if (ofTest > MOST_SEEN_SHARE) {
    reporter.warn(
      `${shown} was trained on about ${Math.round(100 * ofTest)}% of the test rows, so the metrics are better than new ` +
        'rows would give. Test on rows that came after it, with split.testWhere.',
    );
  }
  // A model that had such a decision held out the same rows, as long as the settings are the same.
  const hadHeldOut = model.decision?.calibrators ?? model.decision?.goal ?? model.decision?.interval;
  if (decision && needsHeldOutRows(decision) && !hadHeldOut && (await seenShare('train')) > MOST_SEEN_SHARE) {
    reporter.warn(
      `${shown} was trained on rows that the decision now holds out, so the decision may not hold on new rows. ` +
        'Continue on new rows only, or train from the start.',
    );
  }
  return { start: { uri, shown } };
}
