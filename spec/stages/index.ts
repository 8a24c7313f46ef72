import { z } from 'zod';
import * as categories from './categories.js';
import * as numbers from './numbers.js';
import * as tables from './tables.js';
import * as text from './text.js';
import * as vectors from './vectors.js';

/** One entry of a pipeline's `features`. */
export const stageSchema = z.discriminatedUnion('type', [
  text.tokenizerSpec,
  text.regexTokenizerSpec,
  text.stopWordsRemoverSpec,
  text.nGramSpec,
  text.hashingTfSpec,
  text.countVectorizerSpec,
  text.featureHasherSpec,
  text.idfSpec,
  categories.stringIndexerSpec,
  categories.oneHotEncoderSpec,
  categories.targetEncoderSpec,
  categories.indexToStringSpec,
  numbers.imputerSpec,
  numbers.bucketizerSpec,
  numbers.quantileDiscretizerSpec,
  numbers.binarizerSpec,
  vectors.vectorAssemblerSpec,
  vectors.standardScalerSpec,
  vectors.minMaxScalerSpec,
  vectors.maxAbsScalerSpec,
  vectors.normalizerSpec,
  vectors.interactionSpec,
  vectors.vectorIndexerSpec,
  vectors.vectorSlicerSpec,
  vectors.vectorSizeHintSpec,
  vectors.pcaSpec,
  vectors.chiSqSelectorSpec,
  tables.rFormulaSpec,
  tables.sqlTransformerSpec,
]);

export type StageSpec = z.infer<typeof stageSchema>;
export type SpecOf<Type extends StageSpec['type']> = Extract<StageSpec, { type: Type }>;
