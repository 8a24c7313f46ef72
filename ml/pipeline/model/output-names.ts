import { classNames } from '../../core/classes.js';
import { hasProbabilities, kindOfHead } from '../../estimators/heads.js';
import type { SavedModel } from './saved-model.js';

/** The names of the columns of scores. A list is empty where the model does not give those scores. */
export function outputNames(model: SavedModel): { prediction: string; probabilities: string[]; raw: string[] } {
  const { classes, head, outputCols = {} } = model;
  const { predictionCol = 'prediction', probabilityCol = 'probability', linkPredictionCol } = outputCols;
  const { rawPredictionCol = kindOfHead(head).hasProbabilities === false ? 'rawPrediction' : '' } = outputCols;
  const byClass = (prefix: string): string[] =>
    classes && prefix !== '' ? classNames(classes).map((name) => `${prefix}_${name}`) : [];
  return {
    prediction: predictionCol,
    probabilities: hasProbabilities(model) ? byClass(probabilityCol) : [],
    raw: linkPredictionCol ? [linkPredictionCol] : byClass(rawPredictionCol),
  };
}
