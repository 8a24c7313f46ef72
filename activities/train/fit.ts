import type { Environment } from '../../data/environment.js';
import { loadTrainingSet } from '../../data/etl/training-set.js';
import { joinUri } from '../../data/storage/uri.js';
import { LocalPasses, learn } from '../../ml/passes/local-passes.js';
import { modelLearner } from '../../ml/training/model-learner.js';
import { packPlain } from '../../spec/plain.js';
import { computeOf } from '../compute.js';
import { statementTranslator } from '../statement-translator.js';
import type { FitRequest, FittedRef } from './interface.js';
import { StoredPages } from './stored-pages.js';

export async function fitModel({ fit, trainingSet, run }: FitRequest, env: Environment): Promise<FittedRef> {
  const set = await loadTrainingSet(trainingSet, env);
  const metricsOn = trainingSet.rows.test > 0 ? 'test' : 'train';
  const compute = computeOf(env);
  const job = { ...fit, input: set.fields, rows: trainingSet.rows.train, pages: set.train.length };
  const passes = new LocalPasses(new StoredPages(set, env.storage), compute, env.reporter);
  try {
    const trained = await learn(
      modelLearner({ ...job, evaluateOn: metricsOn }, compute.sql, statementTranslator(fit)),
      passes,
    );
    const uri = joinUri(run.work, 'trained.bin');
    await env.storage.write(uri, packPlain(trained));
    return { uri, backend: 'wasm', metricsOn, metrics: trained.evaluation?.metrics ?? {} };
  } finally {
    passes.dispose();
  }
}
