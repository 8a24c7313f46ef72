import { MOMENT, type SlotPlacement, SUM, triangleRow } from '../../../../kernels/linear/device.js';
import { square } from '../../../../kernels/pow.js';
import type { LinearTerms } from '../model/head.js';
import type { Loss } from './loss.js';
import { type LinearSummary, slotSpread } from './summary.js';

/** The objective at a point. Only `value` includes the L1 term. */
export interface ObjectiveAtPoint {
  value: number;
  gradient: Float64Array;
  /** Square, with only its lower triangle filled in. */
  hessian?: Float64Array;
  /** Some of it was worked out in single precision. */
  isFloat32?: boolean;
}

/**
 * Spark's objective, in coordinates where it is well conditioned: features are centred (given an intercept) and
 * scaled so that each coordinate curves about alike, and a regression's label is scaled too. The pages stay as they
 * are; points are turned into coefficients before a pass, and its sums are turned back.
 */
export class Objective {
  readonly link: Loss['link'];
  readonly margins: number;
  /** Coordinates for each margin; the first is the intercept's. */
  readonly places: number;
  /** The penalty on the magnitude of each coordinate, if there is any. */
  readonly l1: Float64Array | undefined;
  /** What a regression's label is divided by. The value is the loss over its square. */
  readonly labelScale: number;
  // These have a value for each place. A scale of 0 holds the coefficient at 0.
  private readonly l2: Float64Array;
  /** The mean square of the scaled feature. */
  private readonly squares: Float64Array;
  readonly scales: Float64Array;
  readonly means: Float64Array;
  /** The part of the mean that the device does not subtract. */
  private readonly offsets: Float64Array;

  /** The coefficient of a place that is not learned. */
  private readonly fixed: Float64Array;

  constructor(
    private readonly loss: Loss,
    private readonly summary: LinearSummary,
    private readonly featureCount: number,
  ) {
    const { freedom, lasso, ridge, fitIntercept } = loss;
    this.link = loss.link;
    this.margins = loss.margins;
    this.labelScale = loss.labelScale;
    this.places = summary.features.slots.length + 1;
    const weight = summary.label[MOMENT.weight];
    const deviation = (spread: number): number => (freedom > 0 ? Math.sqrt(spread / freedom) : 0);
    const zeros = (): Float64Array => new Float64Array(this.places);
    [this.l2, this.squares, this.scales, this.means, this.offsets, this.fixed] = Array.from({ length: 6 }, zeros);
    this.l1 = lasso > 0 ? new Float64Array(this.size) : undefined;
    this.scales[0] = fitIntercept ? 1 : 0;
    this.squares[0] = this.scales[0];
    for (let place = 1; place < this.places; place++) {
      const fixed = loss.fixed?.get(summary.features.slots[place - 1]);
      this.fixed[place] = fixed ?? 0;
      if (fixed !== undefined) continue;
      const { mean, spread } = slotSpread(summary, place - 1);
      const sigma = deviation(spread);
      this.means[place] = fitIntercept ? mean : 0;
      if (place > summary.features.scalars) this.offsets[place] = this.means[place];
      if (sigma === 0) continue;
      const unit = loss.standardization ? sigma : 1;
      const uncentred = mean - this.means[place];
      const scale = 1 / Math.sqrt(sigma * sigma + uncentred * uncentred + (ridge * unit * unit) / loss.curvature);
      this.scales[place] = scale;
      this.squares[place] = (spread / weight + uncentred * uncentred) * scale * scale;
      this.l2[place] = ridge * square(unit * scale);
      if (this.l1) for (let at = place; at < this.size; at += this.places) this.l1[at] = lasso * unit * scale;
    }
  }

  get size(): number {
    return this.margins * this.places;
  }

  devicePlaces(): SlotPlacement {
    const { slots, scalars } = this.summary.features;
    return { slots, centres: this.means.slice(1, scalars + 1) };
  }

  start(): Float64Array {
    return this.loss.start.map((value, at) => {
      const scale = this.scales[at % this.places];
      return scale === 0 ? 0 : value / scale / this.labelScale;
    });
  }

  valueAtStart(): number {
    return this.loss.valueAtStart;
  }

  /** A point in the form of `Loss.start`, in which it means the same to an objective with other scales. */
  asStart(point: Float64Array): Float64Array {
    return point.map((value, at) => value * this.scales[at % this.places] * this.labelScale);
  }

  /**
   * At `start` every row curves alike, so the Hessian's diagonal is known up to one factor. This is how far a sampled
   * one strays from that, as the ratio of its largest factor to its smallest: 1 for a perfect sample.
   */
  distortionOf(startHessian: Float64Array): number {
    let [least, most] = [Number.POSITIVE_INFINITY, 0];
    this.squares.forEach((square, place) => {
      if (square === 0) return;
      const factor = Math.max(0, startHessian[place * this.size + place] - this.l2[place]) / square;
      [least, most] = [Math.min(least, factor), Math.max(most, factor)];
    });
    return most / least;
  }

  /** A point as the device takes it. */
  coefficientsAt(point: Float64Array): Float64Array {
    return this.unscaled(point, this.offsets);
  }

  /** Returns undefined when the rows that were summed have no weight. */
  measure(point: Float64Array, sums: Float64Array): ObjectiveAtPoint | undefined {
    const { places, scales, offsets, l2, labelScale } = this;
    const weight = sums[SUM.weight];
    if (weight === 0) return undefined;
    let value = sums[SUM.loss] / weight / square(labelScale) + this.l1PenaltyAt(point);
    const gradient = new Float64Array(this.size);
    for (let first = 0; first < gradient.length; first += places) {
      const slope = sums[SUM.gradient + first];
      for (let place = 0, at = first; place < places; place++, at++) {
        const centred = sums[SUM.gradient + at] - offsets[place] * slope;
        gradient[at] = (scales[place] * centred) / weight / labelScale + l2[place] * point[at];
        value += (l2[place] * point[at] * point[at]) / 2;
      }
    }
    const hessian = sums[SUM.hessianWeight] > 0 ? this.hessianOf(sums) : undefined;
    return { value, gradient, hessian, isFloat32: sums[SUM.float32Weight] > 0 };
  }

  l1PenaltyAt(point: Float64Array): number {
    const { l1 } = this;
    let sum = 0;
    if (l1) for (let at = 0; at < l1.length; at++) sum += l1[at] * Math.abs(point[at]);
    return sum;
  }

  termsAt(point: Float64Array): LinearTerms {
    const { places, margins, link, featureCount } = this;
    const values = this.unscaled(point, this.means);
    // Adding a constant to all classes does not change softmax. As in Spark, unpenalized coefficients are centred on 0.
    const free = link !== 'softmax' ? 0 : this.loss.lasso + this.loss.ridge === 0 ? places : 1;
    for (let place = 0; place < free; place++) {
      let sum = 0;
      for (let at = place; at < values.length; at += places) sum += values[at];
      for (let at = place; at < values.length; at += places) values[at] -= sum / margins;
    }
    const { slots } = this.summary.features;
    const used: number[] = [];
    for (let place = 1; place < places; place++) {
      let zero = true;
      for (let at = place; at < values.length; at += places) zero &&= values[at] === 0;
      if (!zero) used.push(place);
    }
    used.sort((a, b) => slots[a - 1] - slots[b - 1]);
    const coefficients = new Float64Array(used.length * margins);
    used.forEach((place, at) => {
      for (let k = 0; k < margins; k++) coefficients[at * margins + k] = values[k * places + place];
    });
    const intercepts = Float64Array.from({ length: margins }, (_, k) => values[k * places]);
    const usedSlots = new Int32Array(used).map((place) => slots[place - 1]);
    const means = new Float64Array(used).map((place) => slotSpread(this.summary, place - 1).mean);
    return { featureCount, slots: usedSlots, coefficients, intercepts, means };
  }

  /** Coefficients in the features' units, with `shifts` of the features moved into the intercepts. */
  private unscaled(point: Float64Array, shifts: Float64Array): Float64Array {
    const { places, scales, labelScale } = this;
    const values = new Float64Array(point.length);
    for (let first = 0; first < point.length; first += places) {
      let shift = 0;
      for (let place = 0; place < places; place++) {
        values[first + place] =
          scales[place] === 0 ? this.fixed[place] : point[first + place] * scales[place] * labelScale;
        shift += values[first + place] * shifts[place];
      }
      values[first] -= shift;
    }
    return values;
  }

  private hessianOf(sums: Float64Array): Float64Array {
    const { places, scales, offsets, l2, size } = this;
    const hessian = new Float64Array(size * size);
    let triangle = SUM.gradient + size;
    for (let k = 0; k < size; k += places) {
      for (let l = 0; l <= k; l += places, triangle += triangleRow(places)) {
        const firstColumn = scales.map((_, place) => sums[triangle + triangleRow(place)]);
        for (let i = 0; i < places; i++) {
          const row = triangle + triangleRow(i);
          const scale = scales[i] / sums[SUM.hessianWeight];
          const centredFirst = firstColumn[i] - offsets[i] * firstColumn[0];
          for (let j = 0; j <= i; j++) {
            const cell = (sums[row + j] - offsets[i] * firstColumn[j] - offsets[j] * centredFirst) * scale * scales[j];
            hessian[(k + i) * size + l + j] = cell;
            if (l < k) hessian[(k + j) * size + l + i] = cell;
          }
        }
      }
    }
    for (let at = 0; at < size; at++) hessian[at * size + at] += l2[at % places];
    return hessian;
  }
}
