import type { Batch, NumberColumn } from '../../../data/batch/column.js';
import type { VectorField } from '../../../data/batch/field.js';
import { toDoubles } from '../../../data/batch/numbers.js';
import { gather, takeRows } from '../../../data/batch/take.js';
import { classNames } from '../../core/classes.js';
import { type Scores, takeScores } from '../../core/head.js';
import { isUsableWeight } from '../../core/label-pass.js';
import { labelsOf } from '../../core/read-examples.js';
import type { Recipe } from '../../core/recipe.js';
import type { Candidate, ScoredRows } from '../../core/task.js';
import { compileStages } from '../../features/compile-stages.js';
import type { StageTools } from '../../features/stage.js';
import { type SavedModel, taskOf } from '../model/saved-model.js';
import { Scorer } from '../model/scorer.js';
import type { Trained } from './model-learner.js';

export interface PairScorer {
  /** The columns that a batch must have. */
  reads: string[];
  /** Each model's scores of the rows that have a label and that both models score. */
  score(batch: Batch): Promise<[ofNew: ScoredRows, ofCurrent: ScoredRows]>;
}

const namesOf = ({ classes }: SavedModel): string[] => (classes ? classNames(classes) : []);

/** Whether the two do the same task and, if they are classifiers, have a class in common. */
export function areComparable(trained: SavedModel, current: SavedModel): boolean {
  if (taskOf(trained) !== taskOf(current)) return false;
  return !trained.classes || namesOf(current).some((name) => namesOf(trained).includes(name));
}

/** A saved model, as it measures the rows of a training set in its own features. */
export async function candidateOfModel(
  { stages, featuresCol, head }: SavedModel,
  table: Pick<Recipe, 'input' | 'labelCol' | 'weightCol'>,
  tools: StageTools,
): Promise<Candidate> {
  const [features] = (await compileStages(stages, table.input, [featuresCol], { ...tools, training: true })).fields;
  return { recipe: { ...table, stages, featuresCol }, features: features as VectorField, head };
}

export async function pairScorer(run: Trained, current: SavedModel, tools: StageTools): Promise<PairScorer> {
  const { model, roles } = run;
  const { labelCol, weightCol, classes } = roles;
  const wanted = [labelCol, weightCol].filter((name) => name !== undefined);
  const truth = await compileStages(model.stages, model.input, wanted, { ...tools, training: true });
  const scorers = [await Scorer.create(model, tools), await Scorer.create(current, tools)];
  const reads = [truth.reads, ...scorers.map((scorer) => scorer.inputs)].flat().map(({ name }) => name);
  return {
    reads: [...new Set(reads)],
    async score(all) {
      const { batch: labelled, kept } = await truth.transform(all);
      const batch = kept ? takeRows(all, kept) : all;
      const labels = labelsOf(roles, labelled);
      const weights = weightCol === undefined ? null : toDoubles(labelled.columns.get(weightCol) as NumberColumn);
      const scored = await Promise.all(scorers.map((scorer) => scorer.rawScores(batch)));
      const places = scored.map((each) => placesOf(each.kept, batch.rows));
      const isUsable = (row: number): boolean =>
        Number.isFinite(labels[row]) && (!weights || isUsableWeight(weights[row]));
      const rows = placesOf(null, batch.rows).filter(
        (row) => isUsable(row) && places.every((place) => place[row] >= 0),
      );
      const truths = { labels: gather(labels, rows), weights: weights && gather(weights, rows) };
      const [ofNew, ofCurrent] = scored.map(({ scores }, at) => takeScores(scores, gather(places[at], rows)));
      const aligned = classes ? inClassOrder(ofCurrent, namesOf(current), namesOf(model), truths.labels) : ofCurrent;
      return [
        { scores: ofNew, ...truths },
        { scores: aligned, ...truths },
      ];
    },
  };
}

/** Where each row's score is, or -1 for a row that was skipped. */
function placesOf(kept: Int32Array | null, rows: number): Int32Array {
  if (!kept) return new Int32Array(rows).map((_, row) => row);
  const places = new Int32Array(rows).fill(-1);
  for (const [place, row] of kept.entries()) places[row] = place;
  return places;
}

/** A class that the current model never saw has no probability, and predicting one that is gone is simply wrong. */
function inClassOrder(
  { prediction, probabilities }: Scores,
  own: string[],
  wanted: string[],
  labels: Float64Array,
): Scores {
  const places = own.map((name) => wanted.indexOf(name));
  return {
    prediction: prediction.map((index, row) => (places[index] < 0 ? (labels[row] + 1) % wanted.length : places[index])),
    probabilities: wanted.map((name) => probabilities[own.indexOf(name)] ?? new Float64Array(prediction.length)),
  };
}
