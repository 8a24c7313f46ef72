import type { Column } from '../../../data/batch/column.js';
import type { Field } from '../../../data/batch/field.js';
import { takeColumn } from '../../../data/batch/take.js';
import { countBins } from '../../drift/drift.js';
import type { ColumnProfile, Profile } from '../../drift/profile.js';
import { type SampledValues, spaced, valuesOf } from '../../drift/sample.js';
import { isTemporal } from '../../features/scope.js';
import type { Pass, Passes } from '../../passes/pass.js';

const SAMPLE_ROWS = 4096;
const SAMPLE_PAGES = 64;
const RANGES = 10;
const MOST_VALUES = 20;
/** Text that is rarer is pooled, so that a model does not come to hold ids or people's own words. */
const FEWEST_ROWS_OF_A_VALUE = 5;

/** Gives, for each page that it reads, a sample of each column. Every sampled row stands for as many rows. */
export const profilePass: Pass<{ columns: string[]; pages: number; rows: number }, SampledValues[][]> = {
  name: 'profile',
  async run({ columns, pages, rows }, shard, add) {
    const chosen = new Set(spaced(pages, SAMPLE_PAGES));
    const share = (SAMPLE_ROWS / rows) * (pages / chosen.size);
    const own = shard.pages('train').filter(({ index }) => chosen.has(index));
    for await (const { index, batch } of shard.read('train', columns, own)) {
      const taken = spaced(batch.rows, Math.ceil(batch.rows * share));
      add(index, [columns.map((name) => valuesOf(takeColumn(batch.columns.get(name) as Column, taken)))]);
    }
  },
  merge: (left, right) => left.concat(right),
};

function isProfiled(field: Field): boolean {
  return field.kind === 'text' || field.kind === 'number';
}

export async function takeProfile(
  passes: Passes,
  inputs: Field[],
  size: { pages: number; rows: number },
): Promise<Profile> {
  const fields = inputs.filter(isProfiled);
  const pages = await passes.ask(profilePass, { columns: fields.map(({ name }) => name), ...size });
  let rows = 1;
  const columns = fields.map((field, at): ColumnProfile => {
    const { name: column, kind } = field;
    const values = pages.flatMap((page) => [...page[at]]);
    const sample = kind === 'text' ? (values as (string | null)[]) : Float64Array.from(values as number[]);
    const bins = sample instanceof Float64Array ? rangesOf(sample, isTemporal(field)) : { values: commonest(sample) };
    rows = sample.length;
    return { column, ...bins, shares: countBins({ column, ...bins, shares: [] }, sample).map((count) => count / rows) };
  });
  return { rows, columns };
}

function rangesOf(sample: Float64Array, isTime: boolean): { edges: number[]; isTime?: true } {
  const sorted = sample.filter(Number.isFinite).sort();
  const deciles = Array.from(
    { length: RANGES - 1 },
    (_, at) => sorted[Math.floor(((at + 1) * sorted.length) / RANGES)],
  );
  if (sorted.length === 0) return { edges: [] };
  if (!isTime) return { edges: [...new Set(deciles)] };
  return { edges: [...new Set([sorted[0] - 1, ...deciles, sorted[sorted.length - 1]])], isTime };
}

function commonest(sample: (string | null)[]): string[] {
  const counts = new Map<string, number>();
  for (const value of sample) if (value !== null) counts.set(value, (counts.get(value) ?? 0) + 1);
  const common = [...counts].filter(([, count]) => count >= FEWEST_ROWS_OF_A_VALUE).sort((a, b) => b[1] - a[1]);
  return common.slice(0, MOST_VALUES).map(([value]) => value);
}
