import { z } from 'zod';
import type { ImportedHead } from './imported-stage.js';
import type { SavedStage } from './saved-stage.js';
import { numbers } from './saved-values.js';

export async function isotonicModel(saved: SavedStage): Promise<ImportedHead> {
  const { featuresCol, featureIndex } = saved.params({
    featuresCol: z.string().default('features'),
    featureIndex: z.int().min(0).default(0),
  });
  const { boundaries, predictions, isotonic } = await saved.row({
    boundaries: numbers,
    predictions: numbers,
    isotonic: z.boolean(),
  });
  const curve = { boundaries: Float64Array.from(boundaries), predictions: Float64Array.from(predictions) };
  return {
    type: 'IsotonicRegression',
    task: 'regression',
    head: { type: 'isotonic', featureCount: featureIndex + 1, featureIndex, isotonic, ...curve },
    // Spark saves no width, and also takes a plain column of numbers.
    takesWider: true,
    stagesBefore:
      featureIndex === 0
        ? [{ fitted: { type: 'VectorAssembler', inputCols: [featuresCol], outputCol: featuresCol } }]
        : [],
  };
}
