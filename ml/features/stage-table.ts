import { z } from 'zod';
import type { StageSpec } from '../../spec/stages/index.js';
import type { Binding, FitScope, Scope, StageTools } from './stage.js';
import * as Binarizer from './stages/binarizer.js';
import * as Bucketizer from './stages/bucketizer.js';
import * as CalendarParts from './stages/calendar-parts.js';
import * as ChiSqSelector from './stages/chi-sq-selector.js';
import * as CountVectorizer from './stages/count-vectorizer.js';
import * as FeatureHasher from './stages/feature-hasher.js';
import * as HashingTF from './stages/hashing-tf.js';
import * as IdIndexer from './stages/id-indexer.js';
import * as IDF from './stages/idf.js';
import * as Imputer from './stages/imputer.js';
import * as IndexToString from './stages/index-to-string.js';
import * as Interaction from './stages/interaction.js';
import * as MaxAbsScaler from './stages/max-abs-scaler.js';
import * as MinMaxScaler from './stages/min-max-scaler.js';
import * as NGram from './stages/n-gram.js';
import * as Normalizer from './stages/normalizer.js';
import * as OneHotEncoder from './stages/one-hot-encoder.js';
import * as PCA from './stages/pca.js';
import * as RegexTokenizer from './stages/regex-tokenizer.js';
import * as SQLTransformer from './stages/sql-transformer.js';
import * as StandardScaler from './stages/standard-scaler.js';
import * as StopWordsRemover from './stages/stop-words-remover.js';
import * as StringIndexer from './stages/string-indexer.js';
import * as TargetEncoder from './stages/target-encoder.js';
import * as Tokenizer from './stages/tokenizer.js';
import * as VectorAssembler from './stages/vector-assembler.js';
import * as VectorIndexer from './stages/vector-indexer.js';
import * as VectorSizeHint from './stages/vector-size-hint.js';
import * as VectorSlicer from './stages/vector-slicer.js';

/**
 * Each stage's file exports `schema`, the form that a model saves, and `bind`, which makes it runnable. One whose
 * saved form differs from its settings also exports `fit`, which makes a saved stage for each output column.
 */
export const STAGES = {
  Binarizer,
  Bucketizer,
  CalendarParts,
  ChiSqSelector,
  CountVectorizer,
  FeatureHasher,
  HashingTF,
  IDF,
  IdIndexer,
  Imputer,
  IndexToString,
  Interaction,
  MaxAbsScaler,
  MinMaxScaler,
  NGram,
  Normalizer,
  OneHotEncoder,
  PCA,
  RegexTokenizer,
  SQLTransformer,
  StandardScaler,
  StopWordsRemover,
  StringIndexer,
  TargetEncoder,
  Tokenizer,
  VectorAssembler,
  VectorIndexer,
  VectorSizeHint,
  VectorSlicer,
};

type StageSchema = (typeof STAGES)[keyof typeof STAGES]['schema'];
export type FittedStage = z.infer<StageSchema>;

/** Checks a stage of a loaded model. Whether it fits its columns is checked when it is compiled. */
export const fittedStageSchema: z.ZodType<FittedStage> = z.discriminatedUnion(
  'type',
  Object.values(STAGES).map((stage) => stage.schema) as [StageSchema, ...StageSchema[]],
);

export function bindStage(stage: FittedStage, scope: Scope, tools: StageTools): Binding | Promise<Binding> {
  return (STAGES[stage.type].bind as typeof bindStage)(stage, scope, tools);
}

/** The names of the groups of slots that hold the words of free text. */
export function wordGroupsOf(stages: readonly FittedStage[]): string[] {
  return stages.flatMap((stage) => (stage.type === 'CountVectorizer' && stage.automatic ? stage.outputCol : []));
}

/** The stages as they score: without what only the training rows need. */
export function forScoring(stages: FittedStage[]): FittedStage[] {
  return stages.map((stage) => {
    if (stage.type !== 'TargetEncoder') return stage;
    const { folds: _, ...saved } = stage;
    return saved;
  });
}

/** Returns undefined while a tally that the stage asked for is not computed yet. */
export function fitStage(spec: StageSpec | IdIndexer.IdIndexerSpec, scope: FitScope): FittedStage[] | undefined {
  const stage = STAGES[spec.type as keyof typeof STAGES];
  return 'fit' in stage ? (stage.fit as typeof fitStage)(spec, scope) : [spec as FittedStage];
}
