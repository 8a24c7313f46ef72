import type { Batch, NumberColumn } from '../../../data/batch/column.js';
import { conformBatch } from '../../../data/batch/conform.js';
import { findNamed, requireNamed } from '../../../data/batch/field.js';
import { toDoubles } from '../../../data/batch/numbers.js';
import { runsFor } from '../../../data/batch/row-bytes.js';
import { gather, takeRows } from '../../../data/batch/take.js';
import { EmberlineError } from '../../../spec/errors.js';
import { TASKS } from '../../../spec/models/tasks.js';
import type { MeasureSpec, Period } from '../../../spec/pipeline/evaluate.js';
import type { ValueSettings } from '../../../spec/pipeline/reading.js';
import { formatCount, quoted } from '../../../spec/text/wording.js';
import { withThreshold } from '../../core/decision.js';
import { isUsableWeight } from '../../core/label-pass.js';
import type { MetricSums, ScoredRows } from '../../core/task.js';
import { addCounts, type BinCounts, noCounts } from '../../drift/drift.js';
import { mergeNotes, type Notes } from '../../features/notes.js';
import type { StageTools } from '../../features/stage.js';
import { mixSeed } from '../../passes/seeds.js';
import { TASK_BY_NAME } from '../../tasks/index.js';
import { type GroupedSummary, GroupedSums, rowsByCode, takeScoredRows } from '../../tasks/supervised/grouped-sums.js';
import { metricOptionsOf, type SavedModel, taskOf } from '../model/saved-model.js';
import { Scorer } from '../model/scorer.js';
import { type LabelReader, labelReader } from './labels.js';
import { periodOf, segmentsOf } from './segments.js';

/** With this many, the result still fits in one of Temporal's messages. */
const MOST_SEGMENTS = 200;
/** Every group of every segment has a confusion matrix. */
const MOST_CELLS = 2 ** 26;
/** Where no period is named, days give way to months past this many, and months to years. */
const MOST_DEFAULT_PERIODS = 62;
const DEFAULT_PERIODS = ['day', 'month', 'year'] as const;

type Summary = GroupedSummary<unknown>;

/** The sums over some batches. Plain data, of a bounded size. */
export interface EvaluationTotals {
  /** Absent until a row can be measured. */
  all?: Summary;
  segments: [value: string | null, summary: Summary][];
  period?: Period;
  leftOut: number;
  unknownLabel?: string;
  notes: Notes;
  bins: BinCounts;
}

/** Sums up how a saved model does on labelled rows, a batch at a time. */
export class Evaluator {
  /** The columns that a batch must have. */
  readonly reads: string[];
  readonly sums: GroupedSums<unknown>;

  private constructor(
    readonly model: SavedModel,
    readonly spec: MeasureSpec,
    readonly metrics: MetricSums<unknown>,
    readonly label: LabelReader,
    private readonly scorer: Scorer,
  ) {
    const named = [spec.weightCol, spec.by].filter((name) => name !== undefined);
    this.reads = [...new Set([...scorer.inputs.map(({ name }) => name), ...label.reads, ...named])];
    this.sums = new GroupedSums(metrics, metricOptionsOf(model));
  }

  /** It refuses a model or a table that cannot be measured. `settings` are those of the source, as for a `Scorer`. */
  static async create(
    saved: SavedModel,
    spec: MeasureSpec,
    columns: readonly { name: string }[],
    tools: StageTools,
    settings?: ValueSettings,
  ): Promise<Evaluator> {
    const metrics = TASK_BY_NAME[taskOf(saved)].label?.metrics;
    if (!metrics) {
      const message = `Only a classifier or a regressor can be evaluated, and this is ${TASKS[taskOf(saved)].noun}.`;
      throw new EmberlineError('UNSUPPORTED', `${message} Measure it with a \`split\` in the pipeline that trains it.`);
    }
    if (spec.period && spec.by === undefined) {
      throw new EmberlineError('BAD_CALL', 'A period needs a column of dates to go by. Name one with --by, or `by`.');
    }
    const model = withThreshold(saved, spec.threshold);
    const label = await labelReader(model, spec.labelCol, tools);
    const missing = label.reads.find((name) => !findNamed(columns, name));
    if (missing !== undefined) {
      throw new EmberlineError(
        'MISSING_COLUMN',
        `The data has no column ${quoted(missing)} for the true values. Name the one that has them with --label, or \`labelCol\`.`,
      );
    }
    for (const setting of ['by', 'weightCol'] as const) {
      if (spec[setting] !== undefined) requireNamed(columns, spec[setting], `evaluate.${setting}`);
    }
    return new Evaluator(model, spec, metrics, label, await Scorer.create(model, tools, { settings }));
  }

  /** `seed` should differ between the parts of a table that are summed apart. */
  async sum(batches: AsyncIterable<Batch> | Iterable<Batch>, seed: number): Promise<EvaluationTotals> {
    let totals: EvaluationTotals = { segments: [], leftOut: 0, notes: [], bins: noCounts(this.model.profile) };
    let count = 0;
    for await (const batch of batches) {
      // A row has a score for each class, so with many classes a batch is scored in parts.
      for (const rows of runsFor(batch.rows, this.scorer.outputs.length) ?? [null]) {
        totals = this.merge(totals, await this.summarize(rows ? takeRows(batch, rows) : batch, mixSeed(seed, count++)));
      }
    }
    return totals;
  }

  /** Changes `left`. */
  merge(left: EvaluationTotals, right: EvaluationTotals): EvaluationTotals {
    addCounts(left.bins, right.bins);
    return {
      all: right.all ? this.sums.merge(left.all, right.all) : left.all,
      ...this.mergeSegments([left, right]),
      leftOut: left.leftOut + right.leftOut,
      unknownLabel: left.unknownLabel ?? right.unknownLabel,
      notes: mergeNotes(left.notes, right.notes),
      bins: left.bins,
    };
  }

  private async summarize(batch: Batch, seed: number): Promise<EvaluationTotals> {
    const { by, period: asked } = this.spec;
    const [notes, bins]: [Notes, BinCounts] = [[], noCounts(this.model.profile)];
    const { scores, kept } = await this.scorer.rawScores(batch, notes);
    this.scorer.countForDrift(batch, bins);
    const { labels, unknown } = await this.label.read(batch);
    const weights = this.weightsOf(batch);
    const scoredRows = kept ?? new Int32Array(batch.rows).map((_, row) => row);
    const all = { scores, labels: gather(labels, scoredRows), weights: weights && gather(weights, scoredRows) };
    const usable = scoredRows
      .map((_, at) => at)
      .filter((at) => Number.isFinite(all.labels[at]) && (!all.weights || isUsableWeight(all.weights[at])));
    const totals = { segments: [], leftOut: batch.rows - usable.length, unknownLabel: unknown, notes, bins };
    if (usable.length === 0) return totals;
    const rows: ScoredRows = takeScoredRows(all, usable);
    if (by === undefined) return { ...totals, all: this.sums.summarize(rows, seed) };

    const { codes, values, period } = segmentsOf(batch, by, asked, this.model.timeZone);
    const lists = rowsByCode(gather(codes, gather(scoredRows, usable)), values.length);
    const present = [...lists.keys()].filter((code) => lists[code].length > 0);
    if (!period) this.requireFewSegments(new Set(present.map((code) => values[code])).size);
    const segments = present.map((code): [string | null, Summary] => [
      values[code],
      this.sums.summarize(takeScoredRows(rows, lists[code]), mixSeed(seed, code)),
    ]);
    return { ...totals, all: this.sums.summarize(rows, seed), segments, period };
  }

  private weightsOf(batch: Batch): Float64Array | null {
    const { weightCol: name } = this.spec;
    if (name === undefined) return null;
    return toDoubles(conformBatch(batch, [{ kind: 'number', name, type: 'DOUBLE' }]).columns.get(name) as NumberColumn);
  }

  private mergeSegments(parts: EvaluationTotals[]): Pick<EvaluationTotals, 'segments' | 'period'> {
    const joined = (nameOf: (value: string) => string): EvaluationTotals['segments'] => {
      const sums = new Map<string | null, Summary>();
      for (const [value, summary] of parts.flatMap(({ segments }) => segments)) {
        const name = value === null ? null : nameOf(value);
        sums.set(name, this.sums.merge(sums.get(name), summary));
      }
      return [...sums];
    };
    const used = new Set(parts.map((part) => part.period));
    const longest = DEFAULT_PERIODS.findLastIndex((period) => used.has(period));
    if (this.spec.period || longest < 0) {
      const segments = joined((value) => value);
      this.requireFewSegments(segments.length);
      return { segments, period: this.spec.period };
    }
    const countOf = (period: (typeof DEFAULT_PERIODS)[number]): number =>
      new Set(parts.flatMap(({ segments }) => segments.map(([value]) => value && periodOf(value, period)))).size;
    const period = DEFAULT_PERIODS.slice(longest).find((each) => countOf(each) <= MOST_DEFAULT_PERIODS) ?? 'year';
    this.requireFewSegments(countOf(period));
    return { segments: joined((value) => periodOf(value, period)), period };
  }

  private requireFewSegments(count: number): void {
    const classCount = this.model.classes?.values.length ?? 1;
    const most = Math.min(MOST_SEGMENTS, Math.floor(MOST_CELLS / (this.sums.groupCount * classCount * classCount)));
    if (count <= most) return;
    const mend = this.spec.period
      ? 'Choose a longer period.'
      : 'Name another column, or group its values in an etl step.';
    throw new EmberlineError(
      'LIMIT',
      `${quoted(this.spec.by ?? '')} gives more than ${formatCount(most)} segments. ${mend}`,
    );
  }
}
