// From a head's scores to the graph's outputs.
import { classValues } from '../../ml/core/classes.js';
import { hasProbabilities, kindOfHead } from '../../ml/estimators/heads.js';
import { type SavedModel, taskOf } from '../../ml/pipeline/model/saved-model.js';
import { quoted } from '../../spec/text/wording.js';
import type { Graph, Port, Tensor } from './graph.js';
import type { Scores } from './links.js';

const BOUNDS = ['prediction_lower', 'prediction_upper'];

const hasMargins = ({ head }: SavedModel): boolean => kindOfHead(head).hasProbabilities === false;

export function outputNames(model: SavedModel): string[] {
  const { classes, labelled, decision } = model;
  return [
    'prediction',
    ...(classes && hasProbabilities(model) ? ['probabilities'] : []),
    ...(hasMargins(model) ? ['rawPrediction'] : []),
    ...(decision?.interval ? BOUNDS : []),
    ...(labelled ? [labelled.outputCol] : []),
  ];
}

export function outputWarnings(model: SavedModel): string[] {
  const { rawPredictionCol, linkPredictionCol } = model.outputCols ?? {};
  const absent = linkPredictionCol || (hasMargins(model) ? undefined : rawPredictionCol);
  return absent ? [`The export has no output for the raw scores in ${quoted(absent)}.`] : [];
}

/** An ONNX graph cannot raise an error or give null. A row without a score has NaN, or the empty text. */
export function addOutputs(graph: Graph, scores: Scores, model: SavedModel): void {
  const { classes, labelled } = model;
  const unscorable = graph.unscorable.length > 0 ? graph.fold('Or', graph.unscorable) : undefined;
  const add = (port: Port, tensor: Tensor): void => {
    const blank = (): Tensor | number => (port.type === 'string' ? graph.constant(['']) : Number.NaN);
    const masked = unscorable ? graph.where(unscorable, blank(), tensor) : tensor;
    graph.output(port, port.shape.length === 0 ? graph.alongRows('Squeeze', masked) : masked);
  };
  const { prediction, bounds = [] } = scores;
  if (!classes) {
    add(
      { name: 'prediction', type: 'double', shape: [] },
      taskOf(model) === 'regression' ? prediction : graph.cast(prediction, 'double'),
    );
    for (const [at, bound] of bounds.entries()) add({ name: BOUNDS[at], type: 'double', shape: [] }, bound);
    return;
  }
  const labels = classes.type === 'TEXT' ? classes.values : Float64Array.from(classValues(classes), Number);
  add(
    { name: 'prediction', type: classes.type === 'TEXT' ? 'string' : 'double', shape: [] },
    graph.lookUp(labels, prediction),
  );
  const byClass = { type: 'double' as const, shape: [labels.length] };
  if (hasProbabilities(model)) add({ name: 'probabilities', ...byClass }, scores.probabilities as Tensor);
  if (scores.margins) add({ name: 'rawPrediction', ...byClass }, scores.margins);
  if (labelled) add({ name: labelled.outputCol, type: 'string', shape: [] }, graph.lookUp(labelled.labels, prediction));
}
