// Turns a run of weighted gradients and hessians (f32) into pairs of integers, which add up alike in any order.
import { mixLanes } from '../draw';

/** Writes `hashes`: Murmur3's finalizer of each key mixed with `seed`. */
export function hashKeys(keys: usize, bytes: i32, seed: i32, hashes: usize): void {
  let at = 0;
  do {
    v128.store(hashes + at, inline.always(mixLanes(v128.xor(v128.load(keys + at), i32x4.splat(seed)))));
    at += 16;
  } while (at < bytes);
}

/** Writes weighted `values` to `to` as integers. A fraction rounds up as often as it is large, so that sums are unbiased. */
export function roundAtRandom(
  values: usize,
  weights: usize,
  hashes: usize,
  bytes: i32,
  scale: f32,
  limit: f32,
  to: usize,
): void {
  const most = f32x4.splat(limit);
  const least = f32x4.splat(-limit);
  let at = 0;
  do {
    const scaled = f32x4.mul(f32x4.mul(v128.load(values + at), f32x4.splat(scale)), v128.load(weights + at));
    const held = f32x4.pmin(most, f32x4.pmax(least, scaled));
    const whole = f32x4.floor(held);
    const noise = f32x4.convert_i32x4_s(v128.and(v128.load(hashes + at), i32x4.splat(0xffff)));
    const roundsUp = f32x4.lt(noise, f32x4.mul(f32x4.sub(held, whole), f32x4.splat(65536)));
    v128.store(to + at, i32x4.sub(i32x4.trunc_sat_f32x4_s(whole), roundsUp));
    at += 16;
  } while (at < bytes);
}

function storePairs(pairs: usize, gradients: v128, hessians: v128): void {
  v128.store(pairs, v128.shuffle<i32>(gradients, hessians, 0, 4, 1, 5));
  v128.store(pairs, v128.shuffle<i32>(gradients, hessians, 2, 6, 3, 7), 16);
}

export function interleave(g: usize, h: usize, bytes: i32, pairs: usize): void {
  let at = 0;
  do {
    inline.always(storePairs(pairs + 2 * at, v128.load(g + at), v128.load(h + at)));
    at += 16;
  } while (at < bytes);
}

/** Writes `pairs` with each value rounded to the nearest integer. No scaled value may be larger than 2^22. */
export function roundToNearest(
  g: usize,
  h: usize,
  weights: usize,
  bytes: i32,
  gradientScale: f32,
  hessianScale: f32,
  pairs: usize,
): void {
  // Adding this rounds to a whole number, which then stands in the low bits.
  const rounder = f32x4.splat(12582912);
  let at = 0;
  do {
    const weight = v128.load(weights + at);
    const gradients = f32x4.add(f32x4.mul(f32x4.mul(v128.load(g + at), f32x4.splat(gradientScale)), weight), rounder);
    const hessians = f32x4.add(f32x4.mul(f32x4.mul(v128.load(h + at), f32x4.splat(hessianScale)), weight), rounder);
    inline.always(storePairs(pairs + 2 * at, i32x4.sub(gradients, rounder), i32x4.sub(hessians, rounder)));
    at += 16;
  } while (at < bytes);
}
