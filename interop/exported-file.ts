import type { SavedModel } from '../ml/pipeline/model/saved-model.js';
import { EmberlineError } from '../spec/errors.js';

/** A model in a format that takes one file. */
export interface ExportedFile {
  content: Uint8Array | string;
  /** The columns that it takes, in order. */
  inputs: string[];
  warnings: string[];
}

/** The parts of a saved model that the exports express, warn of, or can leave out since no score depends on them. */
export const KNOWN_PARTS: string[] = [
  ...(['type', 'task', 'input', 'timeZone', 'reading', 'stages', 'featuresCol', 'labelCol', 'head'] as const),
  ...(['classes', 'labelled', 'threshold', 'thresholds', 'positive', 'decision'] as const),
  ...(['loss', 'importances', 'profile', 'outputCols'] as const),
] satisfies (keyof SavedModel)[];

/** A part that is added to saved models is refused until the exports know of it, so that none is dropped unseen. */
export function requireKnownParts(model: SavedModel, format: string): void {
  const unknown = Object.entries(model).find(([key, value]) => value !== undefined && !KNOWN_PARTS.includes(key));
  if (!unknown) return;
  throw new EmberlineError(
    'UNSUPPORTED',
    `The ${format} export cannot express the model's ${unknown[0]}. Train it without that.`,
  );
}
