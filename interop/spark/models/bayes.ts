import { z } from 'zod';
import { BAYES_KINDS } from '../../../spec/models/bayes.js';
import type { ImportedHead } from './imported-stage.js';
import type { SavedStage } from './saved-stage.js';
import { double, matrix, vector } from './saved-values.js';

export async function naiveBayes(saved: SavedStage): Promise<ImportedHead> {
  const { modelType, thresholds } = saved.params({
    modelType: z.enum(BAYES_KINDS).default('multinomial'),
    thresholds: z.array(double).optional(),
  });
  // Spark began to save `sigma` in release 3.0.
  const { pi, theta, sigma } = await saved.row({ pi: vector, theta: matrix, sigma: matrix.optional() });
  const variances = modelType === 'gaussian' ? sigma?.cells : undefined;
  return {
    type: 'NaiveBayes',
    task: 'classification',
    classCount: pi.length,
    head: { type: 'bayes', modelType, featureCount: theta.columns, pi, theta: theta.cells, sigma: variances },
    thresholds,
  };
}
