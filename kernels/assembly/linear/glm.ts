import { addProduct, GlmFamily, GlmLink, LossParameters, LossSums, sumLanes } from './layout';
import { exp, log } from './loss';

const ROOT_OF_TWO_PI: f64 = 2.5066282746310002;
/** A binomial mean stays this far from 0 and 1, so that its variance can be divided by. */
const LEAST_PROBABILITY: f64 = 1e-100;

/** The standard normal distribution function. It keeps its relative precision far into the lower tail. */
export function normalCdf(x: f64): f64 {
  const z = abs(x);
  const density = Math.exp((-z * z) / 2) / ROOT_OF_TWO_PI;
  if (z < 3) {
    // The density times x + x^3 / 3 + x^5 / (3 * 5) + ...
    let sum = x;
    for (let term = x, odd: f64 = 3; abs(term) > 1e-17 * abs(sum); odd += 2) {
      term *= (z * z) / odd;
      sum += term;
    }
    return 0.5 + density * sum;
  }
  // Laplace's continued fraction for the tail.
  let fraction = z;
  for (let depth: f64 = 60; depth > 0; depth--) fraction = z + depth / fraction;
  return x < 0 ? density / fraction : 1 - density / fraction;
}

function boundedExp(x: v128): v128 {
  return inline.always(exp(f64x2.pmin(x, f64x2.splat(300))));
}

/** For any positive x. It gives a finite number for 0, so that 0 times its logarithm is 0. */
function logOf(x: v128): v128 {
  const one = f64x2.splat(1);
  const size = inline.always(log(f64x2.pmax(x, f64x2.div(one, x))));
  return v128.bitselect(f64x2.neg(size), size, f64x2.lt(x, one));
}

/** The probability that the probit or the complementary log-log link gives to the outcome 1, or to the outcome 0. */
function probabilityOf(link: i32, margin: f64, ofOne: bool): f64 {
  if (link == GlmLink.probit) return normalCdf(ofOne ? margin : -margin);
  return ofOne ? -Math.expm1(-Math.exp(margin)) : Math.exp(-Math.exp(margin));
}

function probabilitiesOf(link: i32, margin: v128, ofOne: bool): v128 {
  return f64x2(
    probabilityOf(link, f64x2.extract_lane(margin, 0), ofOne),
    probabilityOf(link, f64x2.extract_lane(margin, 1), ofOne),
  );
}

/**
 * A generalized linear model's loss, half of the deviance, on a tile as loss.ts describes it. `curvatures` gets the
 * expected second derivatives, with which Newton's method is Fisher's scoring. The loss is NaN if a row's mean is one
 * that the family cannot have.
 */
export function glmLoss(
  margins: usize,
  labels: usize,
  weights: usize,
  rows: i32,
  curvatures: usize,
  parameters: LossParameters,
  totals: LossSums,
): void {
  const family = parameters.family;
  const link = parameters.link;
  const zero = f64x2.splat(0);
  const half = f64x2.splat(0.5);
  const one = f64x2.splat(1);
  const oneLessPower = f64x2.splat(1 - parameters.variancePower);
  const twoLessPower = f64x2.splat(2 - parameters.variancePower);
  const exponent = f64x2.splat(1 / parameters.linkPower);
  let loss = zero;
  let pearson = zero;
  let curvature = zero;
  let invalid = zero;
  for (let offset: usize = 0; offset < (rows as usize) << 3; offset += 16) {
    const weight = v128.load(weights + offset);
    // Every family and link can take one half, which keeps rows of no weight from making the sums NaN.
    const counts = f64x2.gt(weight, zero);
    const margin = v128.bitselect(v128.load(margins + offset), half, counts);
    let label = v128.bitselect(v128.load(labels + offset), half, counts);
    if (family == GlmFamily.level) label = f64x2.splat(parameters.level);

    // The mean, its derivative over the margin, and for the binomial family 1 minus the mean.
    let mean = margin;
    let rise = one;
    let rest = one;
    if (link == GlmLink.log) {
      mean = inline.always(boundedExp(margin));
      rise = mean;
    } else if (link == GlmLink.logit) {
      const odds = inline.always(boundedExp(margin));
      rest = f64x2.div(one, f64x2.add(one, odds));
      mean = f64x2.mul(odds, rest);
      rise = f64x2.mul(mean, rest);
    } else if (link == GlmLink.inverse) {
      mean = f64x2.div(one, margin);
      rise = f64x2.neg(f64x2.mul(mean, mean));
    } else if (link == GlmLink.sqrt) {
      mean = f64x2.mul(margin, margin);
      rise = f64x2.add(margin, margin);
    } else if (link == GlmLink.power) {
      invalid = v128.or(invalid, f64x2.le(margin, zero));
      mean = boundedExp(f64x2.mul(logOf(margin), exponent));
      rise = f64x2.div(f64x2.mul(mean, exponent), margin);
    } else if (link != GlmLink.identity) {
      mean = f64x2.pmax(probabilitiesOf(link, margin, true), f64x2.splat(LEAST_PROBABILITY));
      rest = f64x2.pmax(probabilitiesOf(link, margin, false), f64x2.splat(LEAST_PROBABILITY));
      if (link == GlmLink.cloglog) rise = f64x2.mul(boundedExp(margin), rest);
      else
        rise = f64x2.div(
          boundedExp(f64x2.neg(f64x2.mul(half, f64x2.mul(margin, margin)))),
          f64x2.splat(ROOT_OF_TWO_PI),
        );
    }

    let error = f64x2.sub(mean, label);
    let variance = one;
    let rowLoss = f64x2.mul(half, f64x2.mul(error, error));
    if (family == GlmFamily.binomial) {
      const other = f64x2.sub(one, label);
      // This form keeps its precision where the mean rounds to 1.
      error = f64x2.sub(f64x2.mul(mean, other), f64x2.mul(rest, label));
      variance = f64x2.mul(mean, rest);
      rowLoss = f64x2.mul(label, inline.always(logOf(f64x2.div(label, mean))));
      rowLoss = addProduct(rowLoss, other, inline.always(logOf(f64x2.div(other, rest))));
    } else if (family == GlmFamily.poisson) {
      variance = mean;
      rowLoss = addProduct(error, label, inline.always(logOf(f64x2.div(label, mean))));
    } else if (family == GlmFamily.gamma) {
      const ratio = f64x2.div(label, mean);
      variance = f64x2.mul(mean, mean);
      rowLoss = f64x2.sub(f64x2.sub(ratio, one), inline.always(logOf(ratio)));
    } else if (family == GlmFamily.tweedie) {
      const logMean = link == GlmLink.log ? f64x2.pmin(margin, f64x2.splat(300)) : logOf(mean);
      const factor = inline.always(boundedExp(f64x2.mul(oneLessPower, logMean)));
      const ofLabel = inline.always(boundedExp(f64x2.mul(twoLessPower, inline.always(logOf(label)))));
      const perfect = f64x2.div(v128.and(ofLabel, f64x2.gt(label, zero)), f64x2.mul(oneLessPower, twoLessPower));
      variance = f64x2.div(mean, factor);
      rowLoss = addProduct(perfect, factor, f64x2.sub(f64x2.div(mean, twoLessPower), f64x2.div(label, oneLessPower)));
    }
    if (family != GlmFamily.gaussian && family != GlmFamily.level) invalid = v128.or(invalid, f64x2.le(mean, zero));

    const precision = f64x2.div(weight, variance);
    const pull = f64x2.mul(precision, rise);
    const rowCurvature = f64x2.mul(pull, rise);
    loss = addProduct(loss, weight, rowLoss);
    pearson = addProduct(pearson, f64x2.mul(precision, error), error);
    curvature = f64x2.add(curvature, rowCurvature);
    v128.store(margins + offset, f64x2.mul(pull, error));
    v128.store(curvatures + offset, rowCurvature);
  }
  totals.loss += v128.any_true(invalid) ? NaN : sumLanes(loss);
  totals.statistic += sumLanes(pearson);
  totals.curvature += sumLanes(curvature);
}
