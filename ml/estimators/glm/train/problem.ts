import { GlmFamily, GlmLink } from '#kernel-layouts';
import { type VectorField, vectorSize } from '../../../../data/batch/field.js';
import { MOMENT, type SumRequest } from '../../../../kernels/linear/device.js';
import { type Distribution, distributionOf, type GlmSpec, plainFamilyOf } from '../../../../spec/models/glm.js';
import { Objective } from '../../linear/train/objective.js';
import type { GlmSummary } from './summary-pass.js';

/** Coefficients in the form of `Loss.start`, with what a pass measured there for each unit of weight. */
export interface Estimate {
  coefficients: Float64Array;
  loss: number;
  /** The mean of the working weights. */
  curvature: number;
}

/** What follows from the settings and the first pass. */
export class GlmProblem {
  readonly distribution: Distribution;
  readonly lossParameters: NonNullable<SumRequest['lossParameters']>;
  readonly weight: number;
  /** The slots that are held at 0, as the categories that the others of their column are compared with. */
  readonly references: number[];
  readonly offsetSlot: number | undefined;
  /** Spark fits this case as a LinearRegression, which has another penalty. */
  readonly isLeastSquares: boolean;

  constructor(
    readonly spec: GlmSpec,
    readonly summary: GlmSummary,
    readonly features: VectorField,
  ) {
    this.distribution = distributionOf(spec);
    const { link, variancePower = 0, linkPower = 1 } = this.distribution;
    const family = plainFamilyOf(this.distribution);
    this.lossParameters = { family: GlmFamily[family], link: GlmLink[link], variancePower, linkPower };
    this.weight = summary.label[MOMENT.weight];
    this.isLeastSquares = family === 'gaussian' && link === 'identity';
    this.offsetSlot = spec.offsetCol === undefined ? undefined : vectorSize(features) - 1;
    const complete = spec.regParam === 0 ? firstSlotsOfCompleteGroups(features, summary) : [];
    // Without an intercept, one whole group takes its place.
    this.references = complete.slice(spec.fitIntercept ? 0 : 1);
  }

  /** Coefficients that are all 0 but for the intercept. */
  interceptOnly(intercept: number): Float64Array {
    return new Float64Array(this.summary.features.slots.length + 1).fill(intercept, 0, 1);
  }

  /**
   * The objective that starts at an estimate, where its value is 1. Spark's penalty is relative to the working weights,
   * so it depends on the estimate. `labelDeviation` counts only for least squares.
   */
  objectiveFrom({ coefficients, loss, curvature }: Estimate, labelDeviation = 1): Objective {
    const { regParam, fitIntercept } = this.spec;
    const fixed = new Map(this.references.map((slot) => [slot, 0]));
    if (this.offsetSlot !== undefined) fixed.set(this.offsetSlot, 1);
    const settings = {
      link: 'glm',
      margins: 1,
      fitIntercept,
      standardization: this.isLeastSquares,
      freedom: this.weight,
      labelScale: loss > 0 ? Math.sqrt(loss) : 1,
      lasso: 0,
      ridge: this.isLeastSquares ? regParam / labelDeviation : regParam * curvature,
      curvature,
      start: coefficients,
      valueAtStart: 1,
      fixed,
    } as const;
    return new Objective(settings, this.summary, vectorSize(this.features));
  }

  /** An objective that only turns coefficients into the form that a pass takes. */
  objectiveAt(coefficients: Float64Array): Objective {
    return this.objectiveFrom({ coefficients, loss: 1, curvature: 1 });
  }
}

/** The slots of a one-hot group that every row sets add up to the intercept, so one of them must be left out. */
function firstSlotsOfCompleteGroups({ groups }: VectorField, { features, countedRows }: GlmSummary): number[] {
  const firsts: number[] = [];
  let [end, place] = [0, features.scalars];
  for (const { width, categories } of groups) {
    end += width;
    let [rows, first, isOneHot] = [0, -1, categories !== undefined];
    for (; place < features.slots.length && features.slots[place] < end; place++) {
      const moments = features.moments.subarray(place * MOMENT.size);
      if (first < 0 && moments[MOMENT.count] > 0) first = features.slots[place];
      rows += moments[MOMENT.count];
      isOneHot &&= moments[MOMENT.spread] === 0;
    }
    if (isOneHot && rows === countedRows) firsts.push(first);
  }
  return firsts;
}
