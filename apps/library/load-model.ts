import { createEnvironment, storeOf } from '../../activities/environment.js';
import { readModel } from '../../activities/read-model.js';
import { hasSparkModel } from '../../data/registry/model-folder.js';
import { anchorReference, findModel } from '../../data/registry/reference.js';
import { modelOf } from './model.js';
import type { LoadOptions, Model } from './types.js';

/**
 * `reference` is `name` for the latest version in the store, `name@3` or `name@alias`. Or it is the path or URL of a
 * folder (ours or Spark's) or of a file (LightGBM's or XGBoost's).
 */
export async function loadModel(reference: string, options: LoadOptions = {}): Promise<Model> {
  const env = createEnvironment(options);
  await env.machine.accelerator?.ready();
  const anchored = await anchorReference(env.storage, process.cwd(), reference);
  const { name, version, uri } = await findModel(env.storage, storeOf(options), anchored);
  if (await hasSparkModel(env.storage, uri)) return (await import('./spark-model.js')).loadSparkModel(uri, env);
  const { model, digest, warnings } = await readModel(env.storage, uri);
  for (const warning of warnings) env.reporter.warn(warning);
  return modelOf(model, env, version === undefined ? { digest } : { name, version, digest });
}
