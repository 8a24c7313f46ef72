// Scores plain objects. `emberline/scorer` runs this file in browsers, so it may import nothing of Node.

import type { Batch } from '../../data/batch/column.js';
import { rowsToBatch } from '../../data/batch/rows.js';
import { classNames, classValues } from '../../ml/core/classes.js';
import { positiveOf } from '../../ml/core/decision.js';
import { hasProbabilities } from '../../ml/estimators/heads.js';
import { describeNotes, type Notes } from '../../ml/features/notes.js';
import type { SavedModel } from '../../ml/pipeline/model/saved-model.js';
import type { Scorer } from '../../ml/pipeline/model/scorer.js';
import { throwWithFailingRow } from './find-failing-row.js';
import type { ModelFacts, Prediction } from './types.js';

export function factsOf(saved: SavedModel): ModelFacts {
  const classes = saved.classes && classValues(saved.classes);
  const positive = positiveOf(saved, classes?.length);
  return {
    type: saved.type,
    classes,
    positiveLabel: positive === undefined ? undefined : classes?.[positive],
    threshold: saved.decision?.threshold,
    importances: saved.importances,
  };
}

type Predict = (scorer: Scorer, rows: readonly object[], warn: (message: string) => void) => Promise<Prediction[]>;

/** The function that it gives takes any scorer of `saved`, whether that explains or not. */
export function predictorOf(saved: SavedModel): Predict {
  const classes = saved.classes && classValues(saved.classes);
  const labels = saved.classes ? classNames(saved.classes) : [];
  // Copying this is quicker than building each row's, and keeps a label such as "__proto__" a plain key.
  const byLabel = Object.fromEntries(labels.map((label) => [label, Number.NaN]));
  const ofClasses = (arrays: Float64Array[], row: number): Record<string, number> => {
    const values = { ...byLabel };
    for (let k = 0; k < labels.length; k++) values[labels[k]] = arrays[k][row];
    return values;
  };
  const withProbabilities = classes !== undefined && hasProbabilities(saved);
  return async (scorer, rows, warn) => {
    const notes: Notes = [];
    const batchOf = (some: readonly object[]): Batch => rowsToBatch(some, scorer.inputs, saved.timeZone, scorer.styles);
    const { scores, kept, raw, explained } = await scorer
      .rawScores(batchOf(rows), notes)
      .catch((error: unknown) => throwWithFailingRow(error, rows, (some) => scorer.rawScores(batchOf(some))));
    for (const warning of describeNotes(notes)) warn(warning);
    const blank: Prediction = {
      prediction: null,
      ...(withProbabilities && { probability: null }),
      ...(raw && (classes ? { rawPrediction: null } : { linkPrediction: null })),
    };
    const predictions = rows.map(() => ({ ...blank }));
    for (let at = 0; at < scores.prediction.length; at++) {
      const prediction = predictions[kept ? kept[at] : at];
      prediction.prediction = classes ? classes[scores.prediction[at]] : scores.prediction[at];
      if (scores.lower && scores.upper) {
        prediction.prediction_lower = scores.lower[at];
        prediction.prediction_upper = scores.upper[at];
      }
      if (saved.labelled) prediction.label = saved.labelled.labels[scores.prediction[at]];
      if (withProbabilities) prediction.probability = ofClasses(scores.probabilities, at);
      if (raw && classes) prediction.rawPrediction = ofClasses(raw, at);
      else if (raw) prediction.linkPrediction = raw[0][at];
    }
    if (explained) scorer.explainer?.attach(predictions, explained, kept);
    return predictions;
  };
}
