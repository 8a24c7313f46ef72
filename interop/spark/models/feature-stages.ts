// Spark's feature stages, by class, as ours. A default here is for a parameter that older releases did not have.
import { z } from 'zod';
import { anyNumber, manyToOne, oneToOne } from '../../../ml/features/saved.js';
import type { FittedStage } from '../../../ml/features/stage-table.js';
import { canonicalNumber } from '../../../ml/features/values/spelling.js';
import { EmberlineError } from '../../../spec/errors.js';
import { invalidPolicy, MOST_DENSE_SLOTS } from '../../../spec/stages/common.js';
import type { StageSpec } from '../../../spec/stages/index.js';
import { quoted } from '../../../spec/text/wording.js';
import { damaged } from './files.js';
import type { SavedStage } from './saved-stage.js';
import { checked, double, matrix, numbers, vector } from './saved-values.js';

type ConvertedStages = (FittedStage | { spec: StageSpec })[];
type ColumnPair = { inputCol: string; outputCol: string };

const texts = z.array(z.string());
const doubles = z.array(double);
const flag = z.boolean();
const handleInvalid = invalidPolicy.default('error');
const hashing = { numFeatures: z.int() };

const targetStatistics = z.array(z.object({ index: z.int(), categories: doubles, counts: doubles, stats: doubles }));
/** The categories under which a TargetEncoderModel keeps the statistics of the nulls, and of all rows. */
const [NULL_ROWS, ALL_ROWS] = [-1, 2 ** 31 - 1];

function pairs(saved: SavedStage): ColumnPair[] {
  if (!saved.params({ inputCols: texts.optional() }).inputCols) return [saved.params(oneToOne)];
  const { inputCols, outputCols } = saved.params({ inputCols: texts, outputCols: texts });
  return perColumn(saved, inputCols, outputCols, (inputCol, outputCol) => ({ inputCol, outputCol }));
}

function perColumn<Column, Value, T>(
  saved: SavedStage,
  columns: Column[],
  values: Value[] | undefined,
  make: (column: Column, value: Value) => T,
): T[] {
  if (values?.length === columns.length) return columns.map((column, at) => make(column, values[at]));
  throw damaged(saved.place, 'what it holds for each column does not match its inputCols');
}

/** For a stage whose parameters and data have the names that ours saves. */
function alike(type: FittedStage['type'], params: z.ZodRawShape, data?: z.ZodRawShape) {
  return async (saved: SavedStage): Promise<ConvertedStages> => [
    { type, ...saved.params(params), ...(data && (await saved.row(data))) } as FittedStage,
  ];
}

export const FEATURE_STAGES: Record<string, (saved: SavedStage) => ConvertedStages | Promise<ConvertedStages>> = {
  Tokenizer: alike('Tokenizer', oneToOne),
  RegexTokenizer: alike('RegexTokenizer', {
    ...oneToOne,
    pattern: z.string(),
    gaps: flag,
    minTokenLength: z.int(),
    toLowercase: flag,
  }),
  NGram: alike('NGram', { ...oneToOne, n: z.int() }),
  CountVectorizerModel: alike('CountVectorizer', { ...oneToOne, minTF: double, binary: flag }, { vocabulary: texts }),
  FeatureHasher: alike('FeatureHasher', { ...manyToOne, ...hashing, categoricalCols: texts.default([]) }),
  IDFModel: alike('IDF', oneToOne, { idf: vector }),
  // Before 2.4 it had no policy, and passed NaN on.
  VectorAssembler: alike('VectorAssembler', { ...manyToOne, handleInvalid: invalidPolicy.optional() }),
  Interaction: alike('Interaction', manyToOne),
  StandardScalerModel: alike(
    'StandardScaler',
    { ...oneToOne, withMean: flag, withStd: flag },
    { mean: vector, std: vector },
  ),
  Normalizer: alike('Normalizer', { ...oneToOne, p: double }),
  VectorSizeHint: alike('VectorSizeHint', { inputCol: z.string(), size: z.int() }),

  // These two, inside an RFormula, only rename slots and drop its inner columns.
  VectorAttributeRewriter: () => [],
  ColumnPruner: () => [],

  SQLTransformer: (saved) => [{ spec: { type: 'SQLTransformer', ...saved.params({ statement: z.string() }) } }],
  IndexToString: (saved) => [
    { spec: { type: 'IndexToString', ...saved.params({ ...oneToOne, labels: texts.optional() }) } },
  ],
  VectorSlicer: (saved) => [
    { spec: { type: 'VectorSlicer', ...saved.params({ ...oneToOne, indices: numbers, names: texts }) } },
  ],

  async TargetEncoderModel(saved) {
    const settings = saved.params({
      targetType: z.string(),
      smoothing: double,
      handleInvalid: z.enum(['error', 'keep']),
    });
    const rows = checked(targetStatistics, (await saved.table()).rows, `${saved.place}/data`);
    return perColumn(
      saved,
      pairs(saved),
      rows.toSorted((a, b) => a.index - b.index),
      (pair, { categories, counts, stats }) => {
        // Spark keeps a sum for a binary label, and a mean for a continuous one.
        const means = stats.map((stat, at) => (settings.targetType === 'binary' ? stat / counts[at] : stat));
        const overall = means[categories.indexOf(ALL_ROWS)];
        const places = new Map(categories.map((category, at) => [category, at]));
        const encode = (category: number): number => {
          const at = places.get(category);
          return at === undefined
            ? overall
            : overall + ((means[at] - overall) * counts[at]) / (counts[at] + settings.smoothing);
        };
        const known = categories.filter((category) => category !== ALL_ROWS && category !== NULL_ROWS);
        return {
          type: 'TargetEncoder',
          ...pair,
          categories: known.map(String),
          encodings: Float64Array.from([NULL_ROWS, ...known, ALL_ROWS], encode),
          knowsNull: categories.includes(NULL_ROWS),
          handleInvalid: settings.handleInvalid,
        };
      },
    );
  },

  HashingTF: (saved) => [
    {
      type: 'HashingTF',
      ...saved.params({ ...oneToOne, ...hashing, binary: flag }),
      hash: saved.major < 3 ? 'spark2' : 'murmur3',
    },
  ],

  MinMaxScalerModel: async (saved) => [
    {
      type: 'MinMaxScaler',
      ...saved.params({ ...oneToOne, min: double, max: double }),
      ...(await saved.row({ originalMin: vector, originalMax: vector })),
      arithmetic: saved.major < 3 ? 'spark2' : 'spark3',
    },
  ],

  MaxAbsScalerModel: async (saved) => [
    {
      type: 'MaxAbsScaler',
      ...saved.params(oneToOne),
      ...(await saved.row({ maxAbs: vector })),
      ...(saved.major < 3 && { arithmetic: 'spark2' as const }),
    },
  ],

  StopWordsRemover(saved) {
    const { locale, ...settings } = saved.params({
      stopWords: texts,
      caseSensitive: flag,
      locale: z.string().default(''),
    });
    if (!settings.caseSensitive && /^(tr|az|lt)(_|$)/.test(locale)) {
      throw new EmberlineError(
        'UNSUPPORTED',
        `${saved.place}: StopWordsRemover has the locale ${quoted(locale)}, whose own rules for lower case are not covered. ` +
          'Save it with caseSensitive true, or with another locale.',
      );
    }
    return pairs(saved).map((pair) => ({ type: 'StopWordsRemover', ...pair, ...settings }));
  },

  async StringIndexerModel(saved) {
    const { labels, labelsArray = labels && [labels] } = await saved.row({
      labels: texts.optional(),
      labelsArray: z.array(texts).optional(),
    });
    return perColumn(saved, pairs(saved), labelsArray, (pair, labels) => ({
      type: 'StringIndexer',
      ...pair,
      labels,
      ...saved.params({ handleInvalid }),
      ...(labels.every((label) => label === 'NaN' || canonicalNumber(label)) && { matchNumbers: true as const }),
    }));
  },

  /** Only that of 2.x, which takes its size from the stage before it, and gives zeros for any other index. */
  OneHotEncoder: (saved) => [{ spec: { type: 'OneHotEncoder', ...saved.params({ ...oneToOne, dropLast: flag }) } }],

  async OneHotEncoderModel(saved) {
    const settings = saved.params({ dropLast: flag, handleInvalid: z.enum(['error', 'keep']) });
    const { categorySizes } = await saved.row({ categorySizes: numbers });
    return perColumn(saved, pairs(saved), categorySizes, (pair, categorySize) => ({
      type: 'OneHotEncoder',
      ...pair,
      categorySize,
      ...settings,
    }));
  },

  async ImputerModel(saved) {
    const columns = pairs(saved);
    const surrogates = await saved.row(Object.fromEntries(columns.map(({ inputCol }) => [inputCol, anyNumber])));
    const { missingValue } = saved.params({ missingValue: double });
    return columns.map((pair) => ({ type: 'Imputer', ...pair, missingValue, surrogate: surrogates[pair.inputCol] }));
  },

  /** A fitted QuantileDiscretizer is one too. */
  Bucketizer(saved) {
    const { splits, splitsArray = splits && [splits] } = saved.params({
      splits: doubles.optional(),
      splitsArray: z.array(doubles).optional(),
    });
    return perColumn(saved, pairs(saved), splitsArray, (pair, edges) => ({
      type: 'Bucketizer',
      ...pair,
      splits: Float64Array.from(edges),
      ...saved.params({ handleInvalid }),
    }));
  },

  Binarizer(saved) {
    const columns = pairs(saved);
    const given = saved.params({ threshold: double, thresholds: doubles.optional() });
    return perColumn(saved, columns, given.thresholds ?? columns.map(() => given.threshold), (pair, threshold) => ({
      type: 'Binarizer',
      ...pair,
      threshold,
    }));
  },

  async VectorIndexerModel(saved) {
    const { numFeatures, categoryMaps } = await saved.row({
      numFeatures: z.int().min(0).max(MOST_DENSE_SLOTS),
      categoryMaps: z.record(z.string(), z.record(z.string(), z.int())),
    });
    const categories = Array.from({ length: numFeatures }, (_, slot) => {
      const indexed = categoryMaps[slot] && Object.entries(categoryMaps[slot]);
      return indexed?.sort((a, b) => a[1] - b[1]).map(([value]) => Number(value)) ?? null;
    });
    return [{ type: 'VectorIndexer', ...saved.params({ ...oneToOne, handleInvalid }), categories }];
  },

  async ChiSqSelectorModel(saved) {
    const { featuresCol: inputCol, outputCol } = saved.params({ featuresCol: z.string(), outputCol: z.string() });
    return [{ type: 'ChiSqSelector', inputCol, outputCol, ...(await saved.row({ selectedFeatures: numbers })) }];
  },

  async PCAModel(saved) {
    const { pc } = await saved.row({ pc: matrix });
    return [{ type: 'PCA', ...saved.params(oneToOne), k: pc.columns, components: pc.cells }];
  },
};
