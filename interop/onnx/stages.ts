import type { FittedStage } from '../../ml/features/stage-table.js';
import { rescalingOf as maxAbsRescaling } from '../../ml/features/stages/max-abs-scaler.js';
import { rescalingOf as minMaxRescaling } from '../../ml/features/stages/min-max-scaler.js';
import { rescalingOf as standardRescaling } from '../../ml/features/stages/standard-scaler.js';
import { IndexToString, OneHotEncoder, StringIndexer, TargetEncoder, VectorIndexer } from './category-stages.js';
import { Binarizer, Bucketizer, CalendarParts, Imputer } from './number-stages.js';
import type { StageExporter } from './stage.js';
import {
  ChiSqSelector,
  Interaction,
  Normalizer,
  PCA,
  rescaled,
  VectorAssembler,
  VectorSlicer,
} from './vector-stages.js';

const TEXT =
  'Score it with emberline/scorer or the server, or train it with no text stages and model.textFeatures false.';

/** For each stage, its exporter, or what to do since it has none. */
export const STAGE_EXPORTERS: { [Type in FittedStage['type']]: StageExporter<Type> | string } = {
  Binarizer,
  Bucketizer,
  CalendarParts,
  ChiSqSelector,
  CountVectorizer: TEXT,
  FeatureHasher: 'ONNX has no hash function. Use a StringIndexer and a OneHotEncoder in its place.',
  HashingTF: TEXT,
  IdIndexer: 'Only a recommender has one. Write its lists with emberline recommend.',
  IDF: ({ idf }, context) => rescaled({ factors: idf }, context),
  Imputer,
  IndexToString,
  Interaction,
  MaxAbsScaler: (stage, context) => rescaled(maxAbsRescaling(stage), context),
  MinMaxScaler: (stage, context) => rescaled(minMaxRescaling(stage), context),
  NGram: TEXT,
  Normalizer,
  OneHotEncoder,
  PCA,
  RegexTokenizer: TEXT,
  SQLTransformer: 'Move its SQL to an etl step and train again. The export then takes the columns that the step makes.',
  StandardScaler: (stage, context) => rescaled(standardRescaling(stage), context),
  StopWordsRemover: TEXT,
  StringIndexer,
  TargetEncoder,
  Tokenizer: TEXT,
  VectorAssembler,
  VectorIndexer,
  VectorSizeHint: () => [],
  VectorSlicer,
};
