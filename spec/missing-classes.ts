/** The estimators and transformers of pyspark.ml that Emberline does not have, each with what to use in its place. */
export const MISSING_CLASSES: Record<string, string> = {
  AFTSurvivalRegression: 'For rates of events, use GeneralizedLinearRegression with the poisson family and an offset.',
  BisectingKMeans: 'Use KMeans.',
  BucketedRandomProjectionLSH: 'Compute its columns before the data is read.',
  DCT: 'Compute its columns in an etl step.',
  ElementwiseProduct: 'Multiply the columns in an etl step.',
  FMClassifier: 'Use GBTClassifier, or ALS for users and items.',
  FMRegressor: 'Use GBTRegressor, or ALS for users and items.',
  FPGrowth: 'For items that go together, use ALS and its similar items, or count pairs in an etl step.',
  GaussianMixture: 'Use KMeans.',
  LDA: 'To group texts, use KMeans with the cosine distance.',
  MinHashLSH: 'Compute its columns before the data is read.',
  MultilayerPerceptronClassifier: 'Use GBTClassifier.',
  OneVsRest: 'Use its classifier alone: all but LinearSVC take more than two classes.',
  PolynomialExpansion: 'Use Interaction, or compute the powers in an etl step.',
  PowerIterationClustering: 'Use KMeans.',
  PrefixSpan: 'Count sequences with window functions in an etl step.',
  RobustScaler: 'Use StandardScaler or QuantileDiscretizer.',
  UnivariateFeatureSelector: 'Use ChiSqSelector, or an L1 penalty.',
  VarianceThresholdSelector: 'Use VectorSlicer.',
  Word2Vec: 'Use CountVectorizer or HashingTF.',
};

/** These do in Spark what a section of the pipeline does here. */
export const SECTION_OF_CLASS: Record<string, string> = { CrossValidator: 'tune', TrainValidationSplit: 'tune' };

/** Why a `type` is refused, if it is one of Spark's. The text reads on from the name of the setting. */
export function missingClassProblem(type: unknown): string | undefined {
  if (typeof type !== 'string') return undefined;
  if (Object.hasOwn(SECTION_OF_CLASS, type))
    return `cannot be "${type}". Its work is done by the pipeline's \`${SECTION_OF_CLASS[type]}\` section.`;
  if (!Object.hasOwn(MISSING_CLASSES, type)) return undefined;
  return `is "${type}", a class of Spark's that Emberline does not have. ${MISSING_CLASSES[type]} docs/spark-ml.md lists what there is.`;
}
