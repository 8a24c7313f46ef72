// One of our tree models as the text that LightGBM's `Booster` loads.

import { classNames } from '../../ml/core/classes.js';
import { asPlainSum } from '../../ml/estimators/trees/model/explainer.js';
import type { TreeHead } from '../../ml/estimators/trees/model/head.js';
import { isTemporal, unusedName } from '../../ml/features/scope.js';
import type { StageTools } from '../../ml/features/stage.js';
import { inputStyles } from '../../ml/pipeline/model/input-styles.js';
import type { SavedModel } from '../../ml/pipeline/model/saved-model.js';
import { quoted, quotedList } from '../../spec/text/wording.js';
import { type ExportedFile, requireKnownParts } from '../exported-file.js';
import { runningStages } from '../running-stages.js';
import { cannotExpress, type Feature, traceSlots } from './features.js';
import { PANDAS_KEY } from './text.js';
import { constantTree, type Split, spellNumber, splitOf, treeLines } from './write-tree.js';

export async function lightGbmText(model: SavedModel, tools: StageTools): Promise<ExportedFile> {
  if (model.head.type !== 'trees') throw cannotExpress(`a model of type ${model.type}, since it holds only trees`);
  requireKnownParts(model, 'LightGBM');
  const warnings = new Set(decisionWarnings(model));
  const stages = await runningStages(model, tools);
  const slots = traceSlots(stages, warnings);
  for (const [name, { markers }] of inputStyles(model, stages.inputs)) {
    if (markers)
      warnings.add(`In ${quoted(name)}, give LightGBM a missing value in place of ${quotedList(markers.texts)}.`);
  }
  const features = [...new Set(slots.map(({ feature }) => feature))];
  const columnOf = new Map(features.map((feature, column) => [feature, column]));
  const head = asPlainSum(model.head);
  const splits = Array.from(head.children, (left, node) => {
    const slot = slots[head.slots[node]];
    return left === 0 ? undefined : splitOf(head, node, slot, columnOf.get(slot.feature) as number);
  });

  // LightGBM gives only the probability of the second of two classes, so a forest needs no trees for the first.
  const outputs = [...head.base.keys()].slice(head.link === 'normalize' && head.base.length === 2 ? 1 : 0);
  const trees = treesByRound(head, outputs, (node) => splits[node] as Split).map(
    (lines, index) => `Tree=${index}\n${lines.join('\n')}\n\n\n`,
  );
  const objective = objectiveOf(head);
  const content = [
    'tree',
    'version=v4',
    `num_class=${outputs.length}`,
    `num_tree_per_iteration=${outputs.length}`,
    'label_index=0',
    `max_feature_idx=${features.length - 1}`,
    ...(objective ? [`objective=${objective}`] : []),
    `feature_names=${allowedNames(features).join(' ')}`,
    `feature_infos=${featureInfos(features, splits).join(' ')}`,
    `tree_sizes=${trees.map(({ length }) => length).join(' ')}`,
    '',
    `${trees.join('')}end of trees`,
    '',
    `${PANDAS_KEY}${asciiJson(features.filter(({ labels }) => labels).map(categoriesOf))}`,
    '',
  ].join('\n');
  return { content, inputs: features.map(({ name }) => name), warnings: [...warnings] };
}

/** LightGBM gives probabilities and no class, so the user must be told how to get the class from them. */
function decisionWarnings({ classes, threshold, thresholds, labelled, decision, positive = 1 }: SavedModel): string[] {
  if (decision?.calibrators) throw cannotExpress("the calibration of the model's probabilities");
  if (decision?.interval) throw cannotExpress("the model's prediction interval");
  if (!classes) return [];
  const names = labelled?.labels ?? classNames(classes);
  const warnings: string[] = [];
  if (names.some((name, index) => name !== String(index))) {
    warnings.push(`LightGBM saves no names for classes. Its classes 0, 1 and so on are ${quotedList(names, 50)}.`);
  }
  if (decision?.threshold !== undefined) {
    warnings.push(
      `LightGBM saves no threshold. Predict ${quoted(names[positive])} where that class's probability is at least ${decision.threshold}.`,
    );
  } else if (thresholds) {
    warnings.push(
      `LightGBM saves no thresholds. Divide its probabilities by ${thresholds.join(', ')}, and take the largest.`,
    );
  } else if (threshold !== undefined && threshold !== 0.5) {
    warnings.push(`LightGBM saves no threshold. Predict ${quoted(names[1])} where it gives more than ${threshold}.`);
  }
  return warnings;
}

/** A forest's sums are its probabilities already, and with no objective LightGBM gives the sums. */
function objectiveOf({ link, base }: TreeHead): string | undefined {
  return {
    identity: 'regression',
    exp: 'poisson',
    logistic: 'binary sigmoid:1',
    softmax: `multiclass num_class:${base.length}`,
    normalize: undefined,
  }[link];
}

/** Each of LightGBM's rounds has one tree for each output. It has no base, so the first round's leaves take that. */
function treesByRound(head: TreeHead, outputs: number[], splitAt: (node: number) => Split): string[][] {
  const { treeOutputs, leafWidth, values, base } = head;
  const treesOf = outputs.map((output) =>
    [...treeOutputs.keys()].filter((tree) => treeOutputs[tree] <= output && output < treeOutputs[tree] + leafWidth),
  );
  const rounds = Math.max(...treesOf.map(({ length }) => length));
  return Array.from({ length: rounds * outputs.length }, (_, index) => {
    const [round, at] = [Math.floor(index / outputs.length), index % outputs.length];
    const [tree, start] = [treesOf[at][round], round === 0 ? base[outputs[at]] : 0];
    if (tree === undefined) return constantTree(start);
    return treeLines(head, tree, (node) => start + values[node * leafWidth + outputs[at] - treeOutputs[tree]], splitAt);
  });
}

/** LightGBM takes columns by position, and allows neither spaces nor JSON's punctuation in their names. */
function allowedNames(features: Feature[]): string[] {
  const taken: { name: string }[] = [];
  for (const { name } of features) taken.push({ name: unusedName(name.replace(/[\s\0",:[\]{}]/g, '_') || '_', taken) });
  return taken.map(({ name }) => name);
}

/** A categorical feature's codes, or a number's range. The range in training is not kept, so that of the splits stands in. */
function featureInfos(features: Feature[], splits: (Split | undefined)[]): string[] {
  const tested = features.map(() => ({ isCategorical: false, values: new Set<number>() }));
  for (const { column, test } of splits.filter((split) => split !== undefined)) {
    tested[column].isCategorical = Array.isArray(test);
    for (const value of [test].flat()) tested[column].values.add(value);
  }
  return features.map(({ labels }, column) => {
    const values = labels ? [...labels.keys()] : [...tested[column].values].sort((a, b) => a - b);
    if (labels || tested[column].isCategorical) return [-1, ...values].join(':');
    return values.length === 0 ? 'none' : `[${spellNumber(values[0])}:${spellNumber(values[values.length - 1])}]`;
  });
}

/** The categories in the type that pandas gives their column. */
function categoriesOf({ name, field, labels = [] }: Feature): unknown[] {
  if (field.kind !== 'number') return labels;
  if (field.type === 'BOOLEAN') return labels.map((label) => label === 'true');
  const numbers = labels.map((label) => (field.type === 'FLOAT' ? Math.fround(Number(label)) : Number(label)));
  const areExact = numbers.every((number) => Math.abs(number) <= Number.MAX_SAFE_INTEGER);
  if (areExact && !isTemporal(field) && new Set(numbers).size === numbers.length) return numbers;
  throw cannotExpress(
    `the categories of ${quoted(name)}`,
    'Cast that column to VARCHAR in an etl step, and train again.',
  );
}

/** As Python writes it, so that no reader has to know the file's encoding. */
function asciiJson(value: unknown): string {
  return JSON.stringify(value).replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}
