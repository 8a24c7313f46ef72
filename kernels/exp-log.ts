// JavaScript leaves the last bit of Math.exp and Math.log to the engine, and browsers differ from Node there. These
// follow fdlibm's method and coefficients, as Node does, and give its bits. The bundle of emberline/scorer calls them
// in place of the engine's. Code that scores takes `expm1` and `log1p` from here, in Node too.
import { EXP_SERIES, highWord, withHighWord } from './pow.js';

/** The high part of log 2 has so few digits that its multiples are exact. */
const [LN2_HIGH, LN2_LOW] = [0.6931471803691238, 1.9082149292705877e-10];
/** The series of (log x - 2s) / s^3 in s^2, where s = (x - 1) / (x + 1). */
const LOG_SERIES = [
  0.6666666666666735, 0.3999999999940942, 0.2857142874366239, 0.22222198432149784, 0.1818357216161805,
  0.15313837699209373, 0.14798198605116586,
];

const twoTo = (power: number): number => withHighWord(0, (1023 + power) << 20);

export function exp(x: number): number {
  if (x > 709.782712893384) return Number.POSITIVE_INFINITY;
  if (x < -745.1332191019411) return 0;
  if (x === 1) return Math.E;
  const size = highWord(x) & 0x7fffffff;
  if (size < 0x3e300000 || Number.isNaN(x)) return 1 + x;
  // x = twos * log 2 + rest. The two sizes are a half and one and a half times log 2.
  const sign = Math.sign(x);
  const twos = size <= 0x3fd62e42 ? 0 : size < 0x3ff0a2b2 ? sign : Math.trunc(Math.LOG2E * x + sign / 2);
  const [high, low] = [x - twos * LN2_HIGH, twos * LN2_LOW];
  const rest = high - low;
  const square = rest * rest;
  const series = rest - square * EXP_SERIES.reduceRight((sum, coefficient) => coefficient + square * sum);
  const nearOne = 1 - (low - (rest * series) / (2 - series) - high);
  // In two steps, since the whole power of two may be out of range.
  return nearOne * twoTo(twos >> 1) * twoTo(twos - (twos >> 1));
}

export function log(x: number): number {
  if (x === 0) return Number.NEGATIVE_INFINITY;
  if (!(x > 0 && x < Number.POSITIVE_INFINITY)) return x < 0 ? Number.NaN : x;
  const lift = highWord(x) < 0x100000 ? 54 : 0;
  const normal = x * twoTo(lift);
  const fraction = highWord(normal) & 0xfffff;
  // x = 2^twos * (1 + f), where 1 + f lies between the roots of a half and of two.
  const halves = (fraction + 0x95f64) >> 20;
  const twos = (highWord(normal) >> 20) - 1023 - lift + halves;
  const f = withHighWord(normal, fraction | ((1023 - halves) << 20)) - 1;
  const [high, low] = [twos * LN2_HIGH, twos * LN2_LOW];
  if (((fraction + 2) & 0xfffff) < 3) return high - (f * f * (0.5 - (1 / 3) * f) - low - f);
  const s = f / (2 + f);
  const z = s * s;
  const w = z * z;
  const [c1, c2, c3, c4, c5, c6, c7] = LOG_SERIES;
  const series = z * (c1 + w * (c3 + w * (c5 + w * c7))) + w * (c2 + w * (c4 + w * c6));
  if (fraction < 0x6147a || fraction > 0x6b851) return high - (s * (f - series) - low - f);
  const halfSquare = 0.5 * f * f;
  return high - (halfSquare - (s * (halfSquare + series) + low) - f);
}

/** `exp(x) - 1` for an `x` of at most 0, by Kahan's correction, which keeps the digits of a small result. */
export function expm1(x: number): number {
  const power = exp(x);
  if (power === 1) return x;
  return power - 1 === -1 ? -1 : ((power - 1) * x) / log(power);
}

/** `log(1 + x)` for an `x` from -1 to 0, likewise. */
export function log1p(x: number): number {
  const sum = 1 + x;
  return sum === 1 ? x : (log(sum) * x) / (sum - 1);
}
