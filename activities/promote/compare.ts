import { findNamed } from '../../data/batch/field.js';
import { takeRows } from '../../data/batch/take.js';
import type { Environment } from '../../data/environment.js';
import type { TrainingSet } from '../../data/etl/training-set.js';
import { beforeRefitFolder, hasModel } from '../../data/registry/model-folder.js';
import { rowsSeenBy } from '../../data/registry/seen-rows.js';
import type { MetricOptions, PairedEvaluation } from '../../ml/core/task.js';
import { spaced } from '../../ml/drift/sample.js';
import { LocalPasses } from '../../ml/passes/local-passes.js';
import { type SavedModel, taskOf } from '../../ml/pipeline/model/saved-model.js';
import { areComparable, candidateOfModel, pairScorer } from '../../ml/pipeline/train/model-comparison.js';
import type { Trained } from '../../ml/pipeline/train/model-learner.js';
import { TASK_BY_NAME } from '../../ml/tasks/index.js';
import { silentReporter } from '../../spec/run/progress.js';
import { quotedList } from '../../spec/text/wording.js';
import { computeOf } from '../compute.js';
import { readModel } from '../read-model.js';
import { keysOfPages, StoredPages } from '../train/stored-pages.js';

/** That is up to 16 million rows, enough to show any difference worth acting on. */
const MOST_PAGES = 256;

/** A model, and the folder that has the record of its training rows. */
interface StoredModel {
  model: SavedModel;
  uri: string;
}

export interface Contest {
  /** The new model as it was measured, so before any refit. */
  challenger: Trained & StoredModel;
  /** The alias's current model. */
  champion: StoredModel;
  set: TrainingSet;
  metricOptions: MetricOptions;
}

export type Comparison = (PairedEvaluation & { beforeRefit: boolean }) | { obstacle: string };

const countUnseen = (seen: Uint8Array | undefined): number => seen?.reduce((rows, each) => rows + 1 - each, 0) ?? 0;

/**
 * A champion that was refitted on all its rows may have seen most of the test rows. If that leaves under half as many
 * as its model from before the refit has not seen, that model stands in for it.
 */
async function fairOpponent(
  champion: StoredModel,
  keys: Uint32Array,
  env: Environment,
): Promise<{ model: SavedModel; seen?: Uint8Array }> {
  const seen = await rowsSeenBy(champion.uri, keys, env);
  const earlier = beforeRefitFolder(champion.uri);
  const seenEarlier = (await hasModel(env.storage, earlier)) ? await rowsSeenBy(earlier, keys, env) : undefined;
  if (2 * countUnseen(seen) >= countUnseen(seenEarlier)) return { model: champion.model, seen };
  return { model: (await readModel(env.storage, earlier)).model, seen: seenEarlier };
}

/** Compares the new model with the champion on the test rows, in the way that their task measures models. */
export async function compare(
  { challenger, champion, set, metricOptions }: Contest,
  env: Environment,
): Promise<Comparison> {
  if (!areComparable(challenger.model, champion.model)) return { obstacle: 'it predicts another kind of label' };
  const compute = computeOf(env);
  const pages = new StoredPages(set, env.storage);
  const all = pages.pages('test');
  const chosen = Array.from(spaced(all.length, MOST_PAGES), (index) => all[index]);
  const keys = await keysOfPages(pages, 'test', chosen);
  const opponent = await fairOpponent(champion, keys, env);
  const scorer = await pairScorer(challenger, opponent.model, compute);
  const lacking = scorer.reads.filter((name) => !findNamed(set.fields, name));
  if (lacking.length > 0) return { obstacle: `it needs ${quotedList(lacking)}, which the table no longer has` };

  const paired = await TASK_BY_NAME[taskOf(challenger.model)].compare({
    metricOptions,
    async *scoredRows() {
      if (!opponent.seen) {
        env.reporter.warn(
          'The current model was trained elsewhere, so it may have seen the test rows that it is compared on.',
        );
      }
      // A model that continues from another has seen that one's training rows, and some may be test rows now.
      const inherited = challenger.summary?.continuedFrom ? await rowsSeenBy(challenger.uri, keys, env) : undefined;
      let first = 0;
      for (const { index, rows } of chosen) {
        env.signal.throwIfAborted();
        const isUnseen = (row: number): boolean => !opponent.seen?.[first + row] && !inherited?.[first + row];
        const unseen = new Int32Array(rows).map((_, row) => row).filter(isUnseen);
        first += rows;
        yield await scorer.score(takeRows((await pages.readPage('test', index, scorer.reads)).batch, unseen));
      }
    },
    testRows: all.reduce((sum, { rows }) => sum + rows, 0),
    candidates: () =>
      Promise.all(
        [challenger.model, opponent.model].map(async (model) => ({
          candidate: await candidateOfModel(
            model,
            { input: set.fields, labelCol: challenger.roles.labelCol, weightCol: challenger.roles.weightCol },
            compute,
          ),
          passes: new LocalPasses(pages, compute, silentReporter),
        })),
      ),
  });
  if (!paired) return { obstacle: 'it was trained on all the test rows' };
  return { ...paired, beforeRefit: opponent.model !== champion.model };
}
