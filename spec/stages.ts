import { z } from 'zod';
import * as categories from './stages-categories.js';
import * as vectors from './stages-vectors.js';

/** One entry of a pipeline's `features`. */
export const stageSchema = z.discriminatedUnion('type', [
  categories.stringIndexerSpec,
  categories.oneHotEncoderSpec,
  vectors.vectorAssemblerSpec,
]);

export type StageSpec = z.infer<typeof stageSchema>;
export type SpecOf<Type extends StageSpec['type']> = Extract<StageSpec, { type: Type }>;
