import { createEnvironment } from '../../../activities/environment.js';
import type { ModelFiles } from '../../../data/registry/model-folder.js';
import type { ModelVersion } from '../../../data/registry/versions.js';
import { decodeModel } from '../../../ml/pipeline/model/model-format.js';
import { taskOf } from '../../../ml/pipeline/model/saved-model.js';
import { modelOf } from '../../library/model.js';
import type { Model } from '../../library/types.js';
import { ResponseWriter } from './response-writer.js';

/** What `GET /models/{ref}` gives. */
export type ModelSummary = Pick<
  Model,
  'name' | 'version' | 'digest' | 'type' | 'inputs' | 'classes' | 'positiveLabel' | 'threshold'
> & { recommends?: true };

/** Makes a model ready to score in this process. */
export async function openModel(
  { name, version, uri }: ModelVersion,
  files: ModelFiles,
  mostAnswerBytes: number,
): Promise<{ model: Model; summary: ModelSummary; writer: ResponseWriter }> {
  const { model: saved, digest } = decodeModel(files, uri);
  // A request is too small to share among threads. Replicas use the other cores.
  const model = await modelOf(saved, createEnvironment({ threads: 1, backend: 'wasm' }), { name, version, digest });
  const { type, inputs, classes, positiveLabel, threshold } = model;
  return {
    model,
    summary: {
      ...(taskOf(saved) === 'recommendation' && { recommends: true }),
      name,
      version,
      digest,
      type,
      inputs,
      classes,
      positiveLabel,
      threshold,
    },
    writer: new ResponseWriter(model, mostAnswerBytes),
  };
}
