// A map of the clusters: a sample of the rows, seen along its two directions of greatest variance.
import { dot } from '../../../kernels/vectors.js';
import type { PointReader } from '../../../kernels/wasm/kmeans/points.js';
import type { ClusterMap } from '../../../spec/report/clusters.js';
import { mixSeed } from '../../passes/seeds.js';

export interface SampledRow {
  /** The sample is the rows whose draws are lowest. */
  draw: number;
  cluster: number;
  slots: number[];
  values: number[];
}

const MAP_ROWS = 1200;
const MAP_SEED = 7;
const POWER_ITERATIONS = 40;

export function sampleForMap(keys: Uint32Array, clusters: Int32Array, read: PointReader): SampledRow[] {
  const draws = keys.map((key) => mixSeed(MAP_SEED, key));
  const highest = draws.toSorted()[Math.min(MAP_ROWS, draws.length) - 1];
  const sample: SampledRow[] = [];
  for (let row = 0; row < draws.length && sample.length < MAP_ROWS; row++) {
    if (draws[row] > highest) continue;
    const sampled: SampledRow = { draw: draws[row], cluster: clusters[row], slots: [], values: [] };
    read(row, (slot, value) => {
      sampled.slots.push(slot);
      sampled.values.push(value);
    });
    sample.push(sampled);
  }
  return sample;
}

export function mergeMapSamples(left: SampledRow[], right: SampledRow[]): SampledRow[] {
  return [...left, ...right].sort((a, b) => a.draw - b.draw).slice(0, MAP_ROWS);
}

export function clusterMap(sample: SampledRow[]): ClusterMap {
  const columns = new Map([...new Set(sample.flatMap(({ slots }) => slots))].map((slot, column) => [slot, column]));
  const rows = sample.map(({ slots, values }) => ({ at: slots.map((slot) => columns.get(slot) as number), values }));
  /** The rows' weighted sum. */
  const combine = (weights: Float64Array): Float64Array => {
    const sum = new Float64Array(columns.size);
    for (const [row, { at, values }] of rows.entries()) {
      for (let entry = 0; entry < at.length; entry++) sum[at[entry]] += weights[row] * values[entry];
    }
    return sum;
  };
  /** Each row's place along a direction, from the rows' mean. */
  const project = (direction: Float64Array): Float64Array => {
    const places = Float64Array.from(rows, ({ at, values }) =>
      values.reduce((sum, value, entry) => sum + value * direction[at[entry]], 0),
    );
    const mean = places.reduce((sum, place) => sum + place / places.length, 0);
    return places.map((place) => place - mean);
  };
  const directions: Float64Array[] = [];
  for (const seed of [1, 2]) {
    let direction: Float64Array = new Float64Array(columns.size).map(
      (_, column) => mixSeed(seed, column) / 2 ** 32 - 0.5,
    );
    for (let iteration = 0; iteration < POWER_ITERATIONS; iteration++) {
      let next = combine(project(direction));
      const before = Math.sqrt(dot(next, next));
      for (const earlier of directions) {
        const overlap = dot(next, earlier);
        next = next.map((value, column) => value - overlap * earlier[column]);
      }
      // Rows that lie on one line have no second direction.
      const length = Math.sqrt(dot(next, next));
      direction = next.map((value) => (length > 1e-9 * before ? value / length : 0));
    }
    directions.push(direction);
  }
  const [x, y] = directions.map((direction) => Array.from(project(direction), (place) => Number(place.toPrecision(4))));
  return { x, y, clusters: sample.map(({ cluster }) => cluster) };
}
