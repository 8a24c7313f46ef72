import { MODEL_FILE, type ModelFiles, WEIGHTS_FILE } from '../../data/registry/model-folder.js';

/** Where python/src/emberline/mlflow.py looks for the model. */
const DATA_FOLDER = 'data';

/**
 * A model's files in MLflow's layout, by their paths. There is no list of requirements: MLflow would install it from
 * PyPI, where the name "emberline" is not ours.
 */
export function mlflowModelFiles(
  { description, weights }: ModelFiles,
  { digest, type }: { digest: string; type: string },
  mlflowRunId: string,
): [path: string, content: Uint8Array | string][] {
  const flavors = {
    emberline: { data: DATA_FOLDER, digest, type },
    python_function: { loader_module: 'emberline.mlflow', data: DATA_FOLDER },
  };
  // JSON is YAML. The MLmodel file comes last, since it is what makes the folder a model.
  const mlModel = JSON.stringify({ artifact_path: 'model', run_id: mlflowRunId, flavors }, null, 2);
  return [
    [`${DATA_FOLDER}/${WEIGHTS_FILE}`, weights],
    [`${DATA_FOLDER}/${MODEL_FILE}`, description],
    ['MLmodel', `${mlModel}\n`],
  ];
}
