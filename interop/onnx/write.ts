// One of our models as an ONNX graph, from raw columns to scores.
import type { Field } from '../../data/batch/field.js';
import { classValues } from '../../ml/core/classes.js';
import type { Head } from '../../ml/core/head.js';
import type { HeadOfType } from '../../ml/estimators/heads.js';
import { isTemporal, sourcesOf } from '../../ml/features/scope.js';
import type { StageTools } from '../../ml/features/stage.js';
import type { FittedStage } from '../../ml/features/stage-table.js';
import { inputStyles } from '../../ml/pipeline/model/input-styles.js';
import { digestOf } from '../../ml/pipeline/model/model-format.js';
import type { SavedModel } from '../../ml/pipeline/model/saved-model.js';
import { quoted, quotedList } from '../../spec/text/wording.js';
import { type ExportedFile, requireKnownParts } from '../exported-file.js';
import { runningStages } from '../running-stages.js';
import { bayesScores } from './bayes.js';
import { decided, withInterval } from './decision.js';
import { glmScores } from './glm.js';
import { cannotExpress, Graph } from './graph.js';
import { conformed, portOf } from './inputs.js';
import { isotonicScores } from './isotonic.js';
import { kmeansScores } from './kmeans.js';
import { linearScores, svcScores } from './linear.js';
import type { Scores } from './links.js';
import { addOutputs, outputNames, outputWarnings } from './outputs.js';
import type { StageExporter } from './stage.js';
import { STAGE_EXPORTERS } from './stages.js';
import { treeScores } from './trees.js';
import { type Blocks, single } from './vectors.js';

type HeadExporter<Saved> = (head: Saved, features: Blocks, graph: Graph) => Scores;

/** For each type of head, its exporter, or what to do since it has none. */
const HEAD_EXPORTERS: { [Type in keyof HeadOfType]: HeadExporter<HeadOfType[Type]> | string } = {
  linear: linearScores,
  trees: treeScores,
  glm: glmScores,
  svc: svcScores,
  bayes: bayesScores,
  isotonic: isotonicScores,
  als: 'Write its lists with emberline recommend, or score it with emberline/scorer or the server.',
  kmeans: kmeansScores,
};

function headExporter({ type }: Head, model: SavedModel): HeadExporter<Head> {
  const exporter = HEAD_EXPORTERS[type as keyof HeadOfType];
  if (typeof exporter === 'string') throw cannotExpress(`a model of type ${model.type}`, exporter);
  return exporter as HeadExporter<Head>;
}

export async function onnxFile(model: SavedModel, tools: StageTools): Promise<ExportedFile> {
  const exportHead = headExporter(model.head, model);
  requireKnownParts(model, 'ONNX');
  const { inputs, steps, features } = await runningStages(model, tools);
  const exporters = steps.map(({ stage, binding }) => {
    const exporter = STAGE_EXPORTERS[stage.type];
    if (typeof exporter !== 'string') return exporter as StageExporter<FittedStage['type']>;
    throw cannotExpress(`the ${stage.type} stage of ${quotedList(sourcesOf(...binding.inputs))}`, exporter);
  });
  const names = inputs.map(({ name }) => name);
  const outputs = outputNames(model);
  const clash = outputs.find((name, at) => names.includes(name) || outputs.indexOf(name) < at);
  if (clash)
    throw cannotExpress(
      `a column named ${quoted(clash)}, as an output is`,
      'Rename it in an etl step, and train again.',
    );

  const graph = new Graph(inputs.map(portOf), outputs);
  const styles = inputStyles(model, inputs);
  const columns = new Map<Field, Blocks>(
    inputs.map((field) => [field, conformed(graph, field, styles.get(field.name))]),
  );
  const moments = inputs.filter(isTemporal).map(({ name }) => name);
  const warnings =
    moments.length > 0 ? [`Give ${quotedList(moments)} as seconds since 1970, by the clock of ${model.timeZone}.`] : [];
  for (const [at, { stage, binding }] of steps.entries()) {
    const given = binding.inputs.map((field) => columns.get(field) as Blocks);
    const made = exporters[at](stage, { graph, binding, given, column: given[0]?.[0]?.tensor, styles, warnings });
    for (const [place, field] of binding.outputs.entries()) columns.set(field, made[place]);
  }
  const vector = columns.get(features) as Blocks;
  if (vector.length === 0) throw cannotExpress('a model with no features', 'Train it on columns that vary.');
  let scores = decided(graph, exportHead(model.head, vector, graph), model, model.classes?.values.length ?? 0);
  const interval = model.decision?.interval;
  if (interval) {
    const spread = headExporter(interval.spread, model)(
      interval.spread,
      [...vector, ...single(scores.prediction)],
      graph,
    );
    scores = withInterval(graph, scores, spread.prediction, interval);
  }
  addOutputs(graph, scores, model);
  const classes = model.classes && { classes: JSON.stringify(classValues(model.classes)) };
  return {
    content: graph.encode(model.type, { digest: digestOf(model), ...classes }),
    inputs: names,
    warnings: warnings.concat(outputWarnings(model)),
  };
}
