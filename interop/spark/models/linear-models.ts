import { z } from 'zod';
import { MOST_CLASSES } from '../../../ml/core/classes.js';
import type { LinearHead, LinearTerms } from '../../../ml/estimators/linear/model/head.js';
import { anyNumber } from '../../../ml/features/saved.js';
import { distributionOf, GLM_FAMILIES, GLM_LINKS } from '../../../spec/models/glm.js';
import { damaged } from './files.js';
import type { ImportedHead } from './imported-stage.js';
import type { SavedStage } from './saved-stage.js';
import { double, matrix, vector } from './saved-values.js';

/** `cells` has a value for each intercept, slot after slot. */
function termsOf(cells: Float64Array, intercepts: ArrayLike<number>): LinearTerms {
  const margins = intercepts.length;
  const featureCount = cells.length / margins;
  const slots: number[] = [];
  for (let at = 0; at < cells.length; at++) {
    const slot = Math.floor(at / margins);
    if (cells[at] !== 0 && slots.at(-1) !== slot) slots.push(slot);
  }
  return {
    featureCount,
    slots: Int32Array.from(slots),
    coefficients: new Float64Array(slots.length * margins).map(
      (_, at) => cells[slots[Math.floor(at / margins)] * margins + (at % margins)],
    ),
    intercepts: Float64Array.from(intercepts),
  };
}

function linearHead(link: LinearHead['link'], cells: Float64Array, intercepts: ArrayLike<number>): LinearHead {
  return { type: 'linear', link, ...termsOf(cells, intercepts) };
}

function binary(cells: Float64Array, intercepts: ArrayLike<number>, threshold: number): ImportedHead {
  const head = linearHead('logistic', cells, intercepts);
  return {
    type: 'LogisticRegression',
    task: 'classification',
    classCount: 2,
    head,
    ...(threshold !== 0.5 && { threshold }),
  };
}

function regression(cells: Float64Array, intercept: number): ImportedHead {
  return { type: 'LinearRegression', task: 'regression', head: linearHead('identity', cells, [intercept]) };
}

export async function logisticRegression(saved: SavedStage): Promise<ImportedHead> {
  const { threshold, thresholds } = saved.params({ threshold: double, thresholds: z.array(double).optional() });
  const binaryThreshold = thresholds ? 1 / (1 + thresholds[0] / thresholds[1]) : threshold;
  if (/^2\.0\b/.test(saved.facts({ sparkVersion: z.string() }).sparkVersion)) {
    const { coefficients, intercept } = await saved.row({ coefficients: vector, intercept: anyNumber });
    return binary(coefficients, [intercept], binaryThreshold);
  }
  const { coefficientMatrix, interceptVector, isMultinomial } = await saved.row({
    coefficientMatrix: matrix,
    interceptVector: vector,
    isMultinomial: z.boolean(),
  });
  const { rows, cells } = coefficientMatrix;
  if (rows !== interceptVector.length) throw damaged(saved.place, 'its intercepts do not match its coefficients');
  if (!isMultinomial) return binary(cells, interceptVector, binaryThreshold);
  const head = linearHead('softmax', cells, interceptVector);
  return { type: 'LogisticRegression', task: 'classification', classCount: rows, head, thresholds };
}

export async function linearRegression(saved: SavedStage): Promise<ImportedHead> {
  const { coefficients, intercept } = await saved.row({ coefficients: vector, intercept: anyNumber });
  return regression(coefficients, intercept);
}

export async function linearSvc(saved: SavedStage): Promise<ImportedHead> {
  const { coefficients, intercept } = await saved.row({ coefficients: vector, intercept: anyNumber });
  const head = { type: 'svc', ...saved.params({ threshold: double }), ...termsOf(coefficients, [intercept]) } as const;
  return { type: 'LinearSVC', task: 'classification', classCount: 2, head };
}

export async function generalizedLinear(saved: SavedStage): Promise<ImportedHead> {
  // Spark takes these names in any case.
  const lowerCase = z.string().transform((name) => name.toLowerCase());
  const { featuresCol, offsetCol, ...settings } = saved.params({
    featuresCol: z.string().default('features'),
    offsetCol: z.string().optional(),
    family: lowerCase.pipe(z.enum(GLM_FAMILIES)).default('gaussian'),
    link: lowerCase.pipe(z.enum(GLM_LINKS)).optional(),
    variancePower: double.default(0),
    linkPower: double.optional(),
  });
  const { coefficients, intercept } = await saved.row({ coefficients: vector, intercept: anyNumber });
  const cells = offsetCol ? Float64Array.from([...coefficients, 1]) : coefficients;
  const head = { type: 'glm', ...distributionOf(settings), ...termsOf(cells, [intercept]) } as const;
  const model = { type: 'GeneralizedLinearRegression', task: 'regression', head } as const;
  if (!offsetCol) return model;
  const stagesBefore: ImportedHead['stagesBefore'] = [
    { fitted: { type: 'VectorSizeHint', inputCol: featuresCol, size: coefficients.length } },
    { fitted: { type: 'VectorAssembler', inputCols: [featuresCol, offsetCol], outputCol: featuresCol } },
  ];
  return { ...model, stagesBefore };
}

export async function mllibLinear(saved: SavedStage): Promise<ImportedHead> {
  const { weights, intercept } = await saved.row({ weights: vector, intercept: anyNumber });
  return regression(weights, intercept);
}

export async function mllibLogistic(saved: SavedStage): Promise<ImportedHead> {
  const { numFeatures, numClasses } = saved.facts({
    numFeatures: z.int(),
    numClasses: z.int().min(2).max(MOST_CLASSES),
  });
  const { weights, intercept, threshold } = await saved.row({
    weights: vector,
    intercept: anyNumber,
    threshold: anyNumber.nullish(),
  });
  if (numClasses === 2) {
    if (typeof threshold === 'number') return binary(weights, [intercept], threshold);
    const warning = `${saved.place} has no threshold, so Spark predicts a probability. Here that is probability_1.`;
    return { ...binary(weights, [intercept], 0.5), warning };
  }
  // Class 0 has the margin 0. Each other class has a run of weights, which may end in its intercept.
  const run = weights.length / (numClasses - 1);
  if (run !== numFeatures && run !== numFeatures + 1)
    throw damaged(saved.place, 'its weights do not match its classes');
  const weight = (index: number, slot: number): number =>
    index > 0 && slot < run ? weights[(index - 1) * run + slot] : 0;
  const cells = new Float64Array(numFeatures * numClasses).map((_, at) =>
    weight(at % numClasses, Math.floor(at / numClasses)),
  );
  const intercepts = Array.from({ length: numClasses }, (_, index) => weight(index, numFeatures));
  const head = linearHead('softmax', cells, intercepts);
  return { type: 'LogisticRegression', task: 'classification', classCount: numClasses, head };
}
