// What the six training pipelines and the scoring one have in common.
import type { Pipeline } from 'emberline';

export const etl = [
  {
    name: 'kept',
    sql: `
      SELECT * FROM trips
      WHERE passenger_count BETWEEN 1 AND 7
        AND payment_type IN ('CSH', 'CRD')
        AND tip_amount >= 0 AND tip_amount < 30
        AND fare_amount >= 1 AND fare_amount < 150
        AND trip_distance > 0 AND trip_distance < 100
        AND trip_time_in_secs > 30 AND trip_time_in_secs < 7200`,
  },
];

// A stage and not an etl step, so that it travels with each model.
const TRAFFIC_BIN = `
  SELECT *, CASE
    WHEN pickup_hour BETWEEN 7 AND 10 THEN 'AMRush'
    WHEN pickup_hour BETWEEN 11 AND 15 THEN 'Afternoon'
    WHEN pickup_hour BETWEEN 16 AND 19 THEN 'PMRush'
    ELSE 'Night'
  END AS traffic_bin
  FROM __THIS__`;

const CATEGORIES = ['vendor_id', 'rate_code', 'payment_type', 'traffic_bin'];
const NUMBERS = ['pickup_hour', 'weekday', 'passenger_count', 'trip_time_in_secs', 'trip_distance', 'fare_amount'];
const indices = CATEGORIES.map((name) => `${name}_index`);
const vectors = CATEGORIES.map((name) => `${name}_vector`);

type Stages = NonNullable<Pipeline['features']>;

const indexed: Stages = [
  { type: 'SQLTransformer', statement: TRAFFIC_BIN },
  { type: 'StringIndexer', inputCols: CATEGORIES, outputCols: indices },
];

export const forTrees: Stages = [
  ...indexed,
  { type: 'VectorAssembler', inputCols: [...indices, ...NUMBERS], outputCol: 'features' },
];

export const forLinearModels: Stages = [
  ...indexed,
  { type: 'OneHotEncoder', inputCols: indices, outputCols: vectors, dropLast: false },
  { type: 'VectorAssembler', inputCols: [...vectors, ...NUMBERS], outputCol: 'unscaled' },
  { type: 'StandardScaler', inputCol: 'unscaled', outputCol: 'features', withMean: false },
];

export function training(features: Stages, model: Pipeline['model']): Pipeline {
  return {
    sources: { trips: { path: 'generated-trips.tsv' } },
    etl,
    split: { test: 0.25, seed: 1234 },
    features,
    model,
  };
}
