// Each function reads a run of targets and scores, and writes each row's gradient, hessian and loss. All are f32.
import { expAll, expOfMinusSize, logAll, logOfOnePlus } from './vector-math';

/** `scores` of 0 make the gradient minus the target, which is what a forest splits on. */
export function squaredLoss(targets: usize, scores: usize, bytes: i32, g: usize, h: usize, losses: usize): void {
  for (let at = 0; at < bytes; at += 16) {
    const error = scores
      ? f32x4.sub(v128.load(scores + at), v128.load(targets + at))
      : f32x4.neg(v128.load(targets + at));
    v128.store(g + at, error);
    v128.store(h + at, f32x4.splat(1));
    v128.store(losses + at, f32x4.mul(error, error));
  }
}

export function quantileLoss(
  quantile: f32,
  targets: usize,
  scores: usize,
  bytes: i32,
  g: usize,
  h: usize,
  losses: usize,
): void {
  const zero = f32x4.splat(0);
  for (let at = 0; at < bytes; at += 16) {
    const error = f32x4.sub(v128.load(scores + at), v128.load(targets + at));
    const above = v128.and(f32x4.gt(error, zero), f32x4.splat(1 - quantile));
    const slope = v128.or(above, v128.and(f32x4.lt(error, zero), f32x4.splat(-quantile)));
    v128.store(g + at, slope);
    v128.store(h + at, f32x4.splat(1));
    v128.store(losses + at, f32x4.mul(slope, error));
  }
}

/**
 * Past `delta` the loss has no curvature, so `h` is the weight that reweighted least squares gives the row. A leaf's
 * step is then a weighted mean of its errors, which is long enough however small `delta` is.
 */
export function huberLoss(
  delta: f32,
  targets: usize,
  scores: usize,
  bytes: i32,
  g: usize,
  h: usize,
  losses: usize,
): void {
  const limit = f32x4.splat(max<f32>(delta, 1e-30));
  for (let at = 0; at < bytes; at += 16) {
    const error = f32x4.sub(v128.load(scores + at), v128.load(targets + at));
    const slope = f32x4.pmin(limit, f32x4.pmax(f32x4.neg(limit), error));
    v128.store(g + at, slope);
    v128.store(h + at, f32x4.div(limit, f32x4.pmax(limit, f32x4.abs(error))));
    v128.store(losses + at, f32x4.mul(slope, f32x4.sub(error, f32x4.mul(slope, f32x4.splat(0.5)))));
  }
}

/** The loss is half the deviance. */
export function poissonLoss(targets: usize, scores: usize, bytes: i32, g: usize, h: usize, losses: usize): void {
  for (let at = 0; at < bytes; at += 16) {
    v128.store(h + at, v128.load(scores + at));
    v128.store(losses + at, f32x4.pmax(v128.load(targets + at), f32x4.splat(1e-30)));
  }
  expAll(h, bytes);
  logAll(losses, bytes);
  for (let at = 0; at < bytes; at += 16) {
    const target = v128.load(targets + at);
    const error = f32x4.sub(v128.load(h + at), target);
    v128.store(g + at, error);
    v128.store(
      losses + at,
      f32x4.add(error, f32x4.mul(target, f32x4.sub(v128.load(losses + at), v128.load(scores + at)))),
    );
  }
}

/**
 * For a variance `power` above 1 and up to 2, which is the gamma loss. The loss is half the deviance. Targets are taken in
 * units of `mean`, which keeps every number near 1 whatever the labels' own unit is.
 */
export function tweedieLoss(
  power: f32,
  mean: f32,
  targets: usize,
  scores: usize,
  bytes: i32,
  g: usize,
  h: usize,
  losses: usize,
): void {
  const oneLess = f32x4.splat(1 - power);
  const twoLess = f32x4.splat(2 - power);
  const logMean = f32x4.splat(Mathf.log(mean));
  const perMean = f32x4.splat(1 / mean);
  for (let at = 0; at < bytes; at += 16) {
    const score = f32x4.sub(v128.load(scores + at), logMean);
    v128.store(g + at, f32x4.mul(score, twoLess));
    v128.store(h + at, f32x4.mul(score, oneLess));
    v128.store(losses + at, f32x4.pmax(f32x4.mul(v128.load(targets + at), perMean), f32x4.splat(1e-30)));
  }
  expAll(g, bytes);
  expAll(h, bytes);
  logAll(losses, bytes);
  if (power < 2) {
    for (let at = 0; at < bytes; at += 16) v128.store(losses + at, f32x4.mul(v128.load(losses + at), twoLess));
    expAll(losses, bytes);
  }
  for (let at = 0; at < bytes; at += 16) {
    const target = f32x4.mul(v128.load(targets + at), perMean);
    // The prediction to the power 2 - p, and the target times the prediction to the power 1 - p.
    const own = v128.load(g + at);
    const pull = f32x4.mul(target, v128.load(h + at));
    v128.store(g + at, f32x4.sub(own, pull));
    v128.store(h + at, f32x4.sub(f32x4.mul(twoLess, own), f32x4.mul(oneLess, pull)));
    if (power < 2) {
      const perfect = f32x4.div(v128.and(v128.load(losses + at), f32x4.gt(target, f32x4.splat(0))), oneLess);
      v128.store(losses + at, f32x4.sub(f32x4.div(f32x4.add(perfect, own), twoLess), f32x4.div(pull, oneLess)));
    } else {
      const logRatio = f32x4.sub(v128.load(losses + at), f32x4.sub(v128.load(scores + at), logMean));
      v128.store(losses + at, f32x4.sub(f32x4.sub(pull, own), logRatio));
    }
  }
}

/** Targets are 0 or 1. */
export function logisticLoss(targets: usize, scores: usize, bytes: i32, g: usize, h: usize, losses: usize): void {
  const one = f32x4.splat(1);
  const zero = f32x4.splat(0);
  // Working from the odds of the less likely class keeps small gradients exact on both sides.
  expOfMinusSize(scores, bytes, g);
  let at = 0;
  do {
    const odds = v128.load(g + at);
    const likelier = f32x4.div(one, f32x4.add(one, odds));
    const rarer = f32x4.mul(odds, likelier);
    const sign = i32x4.shl(f32x4.gt(v128.load(targets + at), zero), 31);
    const against = v128.xor(v128.load(scores + at), sign);
    const isWrong = f32x4.gt(against, zero);
    v128.store(g + at, v128.xor(v128.bitselect(likelier, rarer, isWrong), sign));
    v128.store(h + at, f32x4.mul(likelier, rarer));
    v128.store(losses + at, f32x4.add(inline.always(logOfOnePlus(odds)), v128.and(against, isWrong)));
    at += 16;
  } while (at < bytes);
}

/** Each class has its own run: `scoreStride` bytes apart in `scores`, and `bytes` apart in `g` and `h`. */
export function softmaxLoss(
  classes: i32,
  scoreStride: i32,
  targets: usize,
  scores: usize,
  bytes: i32,
  g: usize,
  h: usize,
  losses: usize,
): void {
  const one = f32x4.splat(1);
  // The classes' steps overlap, since only the differences of their scores matter.
  const damping = f32x4.splat((classes as f32) / ((classes - 1) as f32));
  for (let at = 0; at < bytes; at += 16) {
    let most = v128.load(scores + at);
    for (let k = 1; k < classes; k++) most = f32x4.pmax(most, v128.load(scores + k * scoreStride + at));
    for (let k = 0; k < classes; k++) {
      v128.store(g + k * bytes + at, f32x4.sub(v128.load(scores + k * scoreStride + at), most));
    }
  }
  expAll(g, classes * bytes);
  for (let at = 0; at < bytes; at += 16) {
    let total = f32x4.splat(0);
    for (let k = 0; k < classes; k++) total = f32x4.add(total, v128.load(g + k * bytes + at));
    const share = f32x4.div(one, total);
    let ofTarget = one;
    for (let k = 0; k < classes; k++) {
      const p = f32x4.mul(v128.load(g + k * bytes + at), share);
      const isTarget = f32x4.eq(v128.load(targets + at), f32x4.splat(k as f32));
      v128.store(g + k * bytes + at, f32x4.sub(p, v128.and(isTarget, one)));
      v128.store(h + k * bytes + at, f32x4.mul(damping, f32x4.mul(p, f32x4.sub(one, p))));
      ofTarget = v128.bitselect(p, ofTarget, isTarget);
    }
    v128.store(losses + at, f32x4.div(one, f32x4.pmax(ofTarget, f32x4.splat(1e-35))));
  }
  logAll(losses, bytes);
}
