// Normalized split conformal prediction. A small model predicts the size of each row's error. Held-out rows, which
// neither it nor the head has seen, then say how many times that size the interval must reach on each side.
import type { Batch, Column, NumberColumn, VectorColumn } from '../../../data/batch/column.js';
import type { Field } from '../../../data/batch/field.js';
import { joinRows } from '../../../data/batch/join-rows.js';
import { doubleColumn } from '../../../data/batch/numbers.js';
import { takeRows } from '../../../data/batch/take.js';
import { EmberlineError } from '../../../spec/errors.js';
import { modelSchema, type SettledSpec } from '../../../spec/models/index.js';
import type { DecisionSpec } from '../../../spec/pipeline/decision.js';
import { silentReporter } from '../../../spec/run/progress.js';
import { formatCount, plural } from '../../../spec/text/wording.js';
import type { Head } from '../../core/head.js';
import type { Candidate, FittedDecision } from '../../core/task.js';
import { kindOfHead } from '../../estimators/heads.js';
import { estimatorOf } from '../../estimators/index.js';
import { spreadFeatures, spreadField } from '../../estimators/interval.js';
import type { RowSubset } from '../../features/row-subset.js';
import { LocalPasses, learn } from '../../passes/local-passes.js';
import type { Compute } from '../../passes/local-shard.js';
import { MemoryPages } from '../../passes/memory-pages.js';
import type { Passes } from '../../passes/pass.js';
import { mixSeed, streamSeed } from '../../passes/seeds.js';
import { scoredRowsPass } from '../supervised/scored-rows-pass.js';
import { conformalFactors, fewestConformalRows } from './conformal.js';

/** A sample fits in one page. At its largest it fixes the coverage to about 0.002. */
const SAMPLE = { leastRows: 5000, mostRows: 50_000, mostValues: 2 ** 23 };
/** If the errors on the head's own rows are below this share of those on new rows, they say too little about new rows. */
const LEAST_ERROR_RATIO = 0.85;
/** In mean errors. The floor keeps every interval wider than nothing, and the cap keeps one outlier from shaping them. */
const ERROR_SIZE = { floor: 0.02, cap: 20 };

type SampleColumn = 'label' | 'residual' | 'weight';

/** Some of the rows: the spread model's `features`, with each row's label, residual and weight. */
interface SampledRows {
  rows: number;
  columns: [name: string, column: Column][];
}

export const residualSamplePass = scoredRowsPass<SampledRows[], { rate: number }>('regression.residuals', {
  summarize({ scores: { prediction }, labels, weights }, { examples, settings }) {
    const residuals = labels.map((label, row) => label - prediction[row]);
    const stream = streamSeed(0, 'residuals');
    const isTaken = (row: number): boolean =>
      mixSeed(stream, (examples.keys[row] + row) | 0) < settings.rate * 2 ** 32 &&
      Number.isFinite(residuals[row]) &&
      weights?.[row] !== 0;
    const all = new Map<SampleColumn | 'features', Column>([
      ['features', spreadFeatures(examples.features, prediction)],
      ['label', doubleColumn(labels)],
      ['residual', doubleColumn(residuals)],
      ['weight', doubleColumn(weights ?? new Float64Array(labels.length).fill(1))],
    ]);
    const { rows, columns } = takeRows({ rows: labels.length, columns: all }, everyRow(labels.length).filter(isTaken));
    return [{ rows, columns: [...columns] }];
  },
  merge: (left, right) => left.concat(right),
});

const everyRow = (rows: number): Int32Array => new Int32Array(rows).map((_, row) => row);
const numbers = ({ columns }: Batch, name: SampleColumn): Float64Array =>
  (columns.get(name) as NumberColumn).values as Float64Array;
const meanError = (sample: Batch): number =>
  numbers(sample, 'residual').reduce((sum, residual) => sum + Math.abs(residual), 0) / sample.rows;

export async function fitInterval(
  passes: Passes,
  candidate: Candidate,
  spec: DecisionSpec,
  { heldOut: heldOutRows, all: allRows }: { heldOut: number; all: number },
): Promise<FittedDecision> {
  const level = spec.interval as number;
  const fitting = SAMPLE.mostValues / candidate.features.groups.length;
  const wanted = Math.max(SAMPLE.leastRows, Math.min(SAMPLE.mostRows, fitting));

  async function sample(name: string, part: Partial<RowSubset>, rows: number): Promise<Batch> {
    const recipe = { ...candidate.recipe, subset: { ...(candidate.recipe.subset as RowSubset), ...part } };
    const shared = passes.share(`candidate on ${name}`, { ...candidate, recipe });
    const rate = Math.min(1, wanted / rows);
    const { summary } = await passes.ask(residualSamplePass, { candidate: shared, side: 'train', rate });
    return joinRows(
      summary.map(({ rows, columns }) => ({ batch: { rows, columns: new Map(columns) }, rows: everyRow(rows) })),
    );
  }

  const seen = await sample('its own rows', { isHeldOut: false }, allRows - heldOutRows);
  const unseen = await sample('the held-out rows', {}, heldOutRows);
  // A head that has memorised its rows needs held-out ones for the spread too, which leaves half for the coverage.
  const [forSpread, forCoverage] =
    meanError(seen) >= LEAST_ERROR_RATIO * meanError(unseen)
      ? [seen, unseen]
      : [
          await sample('one half', { half: 0 }, heldOutRows / 2),
          await sample('the other half', { half: 1 }, heldOutRows / 2),
        ];
  if (forSpread.rows === 0 || forCoverage.rows < fewestConformalRows(level)) {
    throw new EmberlineError(
      'FIT_FAILED',
      `An interval of ${level} needs about ${formatCount(2 * fewestConformalRows(level))} held-out rows or more, and the ` +
        `decision has ${plural(heldOutRows, 'row')}. Raise decision.holdOut, lower decision.interval, or train on more rows.`,
    );
  }

  const field = spreadField(candidate.features);
  const spread = await fitSpread(forSpread, { ...field, name: 'features' }, passes);
  const scorer = kindOfHead(spread).scorer(spread, field, passes.machine);
  const sizes = (await scorer.score(forCoverage.columns.get('features') as VectorColumn, forCoverage.rows)).prediction;
  const scaled = numbers(forCoverage, 'residual').map((residual, row) => residual / sizes[row]);
  const factors = conformalFactors(scaled, numbers(forCoverage, 'weight'), level);
  const isNonNegative = [seen, unseen].every((rows) => numbers(rows, 'label').every((label) => label >= 0));
  return {
    decision: { interval: { level, spread, ...factors, isNonNegative } },
    summary: { heldOutRows, interval: level },
  };
}

/** Boosted trees of the absolute residual. The Poisson loss keeps their predictions above 0. */
async function fitSpread(sample: Batch, features: Candidate['features'], { machine }: Passes): Promise<Head> {
  const { rows } = sample;
  const unit = meanError(sample) || 1;
  const sizes = numbers(sample, 'residual').map(
    (residual) => Math.min(Math.abs(residual) / unit, ERROR_SIZE.cap) + ERROR_SIZE.floor,
  );
  const columns = new Map(sample.columns).set('label', doubleColumn(sizes));
  const spec = modelSchema.parse({
    type: 'GBTRegressor',
    lossType: 'poisson',
    maxDepth: 4,
    minInstancesPerNode: Math.max(20, Math.round(Math.sqrt(rows))),
    ...(rows < 100 ? { maxIter: 10 } : { maxIter: 200, validationFraction: 0.2, validationTol: 0.001 }),
  }) as SettledSpec;
  // One page stays in memory whatever the budget, and no stage runs, so neither a spill file nor SQL is needed.
  const compute = { machine, budget: { bytes: 2 ** 31 } } as Compute;
  const passes = new LocalPasses(new MemoryPages([rows], () => ({ rows, columns }), machine), compute, silentReporter);
  try {
    const input: Field[] = [features, { kind: 'number', name: 'label', type: 'DOUBLE' }];
    const recipe = passes.share('recipe', { input, stages: [], featuresCol: 'features', labelCol: 'label' });
    const learner = estimatorOf(spec).learner(spec, { recipe, features, task: 'regression', classCount: 0, rows });
    return (await learn(learner, passes)).head;
  } finally {
    passes.dispose();
  }
}
