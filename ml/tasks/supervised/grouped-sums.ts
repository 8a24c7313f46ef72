// Confidence intervals by the delete-a-group jackknife: the rows fall into groups at random, and a metric is computed
// with each group left out in turn. That needs only sums, so it serves every metric and any number of rows.
import { gather } from '../../../data/batch/take.js';
import { takeScores } from '../../core/head.js';
import type { Evaluation, MetricOptions, MetricSums, ScoredRows } from '../../core/task.js';
import { mixSeed } from '../../passes/seeds.js';

const GROUPS = { least: 5, most: 30 };
/** Each group has a confusion matrix, so many classes get fewer groups. */
const MOST_CELLS = 2 ** 22;

/** Plain data. */
export interface GroupedSummary<Summary> {
  rows: number;
  isWeighted: boolean;
  whole: Summary;
  /** Null for a group that has no rows. */
  groups: (Summary | null)[];
}

export function takeScoredRows({ scores, labels, weights }: ScoredRows, rows: Int32Array): ScoredRows {
  return { scores: takeScores(scores, rows), labels: gather(labels, rows), weights: weights && gather(weights, rows) };
}

/** The rows that have each code from 0 to `count - 1`. */
export function rowsByCode(codes: Int32Array, count: number): Int32Array[] {
  const sizes = new Int32Array(count);
  for (let row = 0; row < codes.length; row++) sizes[codes[row]]++;
  const lists = Array.from(sizes, (size) => new Int32Array(size));
  sizes.fill(0);
  for (let row = 0; row < codes.length; row++) lists[codes[row]][sizes[codes[row]]++] = row;
  return lists;
}

/** A task's metrics, summed over all the rows and over each group of them. */
export class GroupedSums<Summary> {
  readonly groupCount: number;

  constructor(
    private readonly metrics: MetricSums<Summary>,
    private readonly options: MetricOptions,
  ) {
    const classCount = options.classes?.length ?? 1;
    this.groupCount = Math.max(GROUPS.least, Math.min(GROUPS.most, Math.floor(MOST_CELLS / classCount / classCount)));
  }

  /** A row's group is drawn from its place in the batch and `seed`, which should differ from batch to batch. */
  summarize(rows: ScoredRows, seed: number): GroupedSummary<Summary> {
    const { metrics, options, groupCount } = this;
    const codes = new Int32Array(rows.labels.length).map((_, row) => mixSeed(seed, row) % groupCount);
    return {
      rows: codes.length,
      isWeighted: rows.weights !== null,
      whole: metrics.summarize(rows, options),
      groups: rowsByCode(codes, groupCount).map((own) =>
        own.length > 0 ? this.compact(metrics.summarize(takeScoredRows(rows, own), options)) : null,
      ),
    };
  }

  merge(left: GroupedSummary<Summary> | undefined, right: GroupedSummary<Summary>): GroupedSummary<Summary> {
    if (!left) return right;
    return {
      rows: left.rows + right.rows,
      isWeighted: left.isWeighted || right.isWeighted,
      whole: this.metrics.merge(left.whole, right.whole),
      groups: left.groups.map((group, at) => this.join(group, right.groups[at])),
    };
  }

  /** The evaluation without each group in turn. There are none unless at least two groups have rows. */
  replicates({ groups }: GroupedSummary<Summary>): Evaluation[] {
    const filled = groups.filter((group) => group !== null);
    if (filled.length < 2) return [];
    // `later[at]` covers the groups after `at`, so that each replicate takes one merge and not one for each group.
    const later: (Summary | null)[] = filled.map(() => null);
    for (let at = filled.length - 2; at >= 0; at--) later[at] = this.join(filled[at + 1], later[at + 1]);
    let earlier: Summary | null = null;
    return filled.map((group, at) => {
      const others = this.join(earlier, later[at]) as Summary;
      earlier = this.join(earlier, group);
      return this.metrics.evaluation(others, this.options);
    });
  }

  private join(left: Summary | null, right: Summary | null): Summary | null {
    return left === null || right === null ? (left ?? right) : this.compact(this.metrics.merge(left, right));
  }

  private compact(summary: Summary): Summary {
    return this.metrics.compact?.(summary) ?? summary;
  }
}
