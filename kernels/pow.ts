// `**` and Math.pow call the host's C library in Node 24, and libraries differ in the last bit. This power uses
// only arithmetic that IEEE 754 fixes. It follows fdlibm's method and coefficients, as Node 20 does, and gives its bits.

const scratch = new DataView(new ArrayBuffer(8));

/** The series of 3/2 (log x - 2s - 2/3 s^3) / s^5 in s^2, where s = (x - 1) / (x + 1). */
const LOG_SERIES = [
  0.5999999999999946, 0.4285714285785502, 0.33333332981837743, 0.272728123808534, 0.23066074577556175,
  0.20697501780033842,
];
export const EXP_SERIES = [
  0.16666666666666602, -0.0027777777777015593, 0.00006613756321437934, -0.0000016533902205465252, 4.1381367970572385e-8,
];

/** A number as the sum of a head, whose lower half is zero so that products of heads are exact, and a small tail. */
interface HeadAndTail {
  head: number;
  tail: number;
}

const LN_2 = { whole: Math.LN2, head: 0.6931471824645996, tail: -1.904654299957768e-9 };
const LOG2_E = { whole: Math.LOG2E, head: 1.4426950216293335, tail: 1.9259629911266175e-8 };
const TWO_THIRDS_LOG2_E = { whole: 0.9617966939259756, head: 0.9617967009544373, tail: -7.028461650952758e-9 };
const LOG2_OF_1_5: HeadAndTail = { head: 0.5849624872207642, tail: 1.350039202129749e-8 };
const ZERO: HeadAndTail = { head: 0, tail: 0 };

const EXPONENT_BIAS = 1023;
const FRACTION_MASK = 0xfffff;

export function highWord(value: number): number {
  scratch.setFloat64(0, value);
  return scratch.getInt32(0);
}

export function withHighWord(value: number, word: number): number {
  scratch.setFloat64(0, value);
  scratch.setInt32(0, word);
  return scratch.getFloat64(0);
}

const headOf = (value: number): number => withHighWord(0, highWord(value));
const twoTo = (exponent: number): number => withHighWord(0, (exponent + EXPONENT_BIAS) << 20);
const series = (terms: number[], x: number): number => terms.reduceRight((sum, term) => term + x * sum);

function log2Of(x: number): HeadAndTail {
  const isSubnormal = highWord(x) <= FRACTION_MASK;
  const normal = isSubnormal ? x * twoTo(53) : x;
  // x is 2^exponent times a mantissa that is near a centre of 1 or 1.5. The bounds are sqrt(3/2) and sqrt(3).
  const fraction = highWord(normal) & FRACTION_MASK;
  const carry = Number(fraction >= 0xbb67a);
  const isMiddle = fraction > 0x3988e && !carry;
  const exponent = (highWord(normal) >> 20) - EXPONENT_BIAS - (isSubnormal ? 53 : 0) + carry;
  const word = fraction | ((EXPONENT_BIAS - carry) << 20);
  const mantissa = withHighWord(normal, word);
  const [centre, logOfCentre] = isMiddle ? [1.5, LOG2_OF_1_5] : [1, ZERO];

  const inverse = 1 / (mantissa + centre);
  const s = (mantissa - centre) * inverse;
  const sHead = headOf(s);
  const sumHead = withHighWord(0, ((word >> 1) | 0x20000000) + (isMiddle ? 0xc0000 : 0x80000));
  const sumTail = mantissa - (sumHead - centre);
  const sTail = inverse * (mantissa - centre - sHead * sumHead - sHead * sumTail);

  // log(mantissa / centre) is 2/3 s (3 + s^2 + rest).
  const rest = s * s * (s * s) * series(LOG_SERIES, s * s) + sTail * (sHead + s);
  const factorHead = headOf(3 + sHead * sHead + rest);
  const factorTail = rest - (factorHead - 3 - sHead * sHead);
  const product = splitSum(sHead * factorHead, sTail * factorHead + factorTail * s);
  const large = TWO_THIRDS_LOG2_E.head * product.head;
  const small = TWO_THIRDS_LOG2_E.tail * product.head + product.tail * TWO_THIRDS_LOG2_E.whole + logOfCentre.tail;
  const head = headOf(large + small + logOfCentre.head + exponent);
  return { head, tail: small - (head - exponent - logOfCentre.head - large) };
}

/** For x within 2^-20 of 1, where four terms of the series are enough. */
function log2NearOne(x: number): HeadAndTail {
  const t = x - 1;
  const rest = t * t * (0.5 - t * (1 / 3 - t * 0.25));
  return splitSum(LOG2_E.head * t, t * LOG2_E.tail - rest * LOG2_E.whole);
}

function splitSum(large: number, small: number): HeadAndTail {
  const head = headOf(large + small);
  return { head, tail: small - (head - large) };
}

/** 2 to the power of `large + small`. */
function exp2Of(large: number, small: number): number {
  const sum = large + small;
  if (sum > 1025) return Number.POSITIVE_INFINITY;
  if (sum < -1076) return 0;
  const size = headOf(Math.abs(sum));
  const whole = size > 0.5 ? Math.sign(sum) * Math.floor(size + 0.5) : 0;
  const { head, tail } = splitSum(large - whole, small);
  const [u, v] = [head * LN_2.head, tail * LN_2.whole + head * LN_2.tail];
  const z = u + v;
  const lost = v - (z - u);
  const c = z - z * z * series(EXP_SERIES, z * z);
  // fdlibm subtracts the last term after dividing. Node 20 has it inside the divisor, so it stays there.
  const power = 1 - ((z * c) / (c - 2 - (lost + z * lost)) - z);
  // In two steps, as 2^whole itself may be out of range. Only the second can round.
  const half = whole >> 1;
  return power * twoTo(half) * twoTo(whole - half);
}

/** `x ** y`, with the same bits on every host. */
export function pow(x: number, y: number): number {
  // The language fixes the result where either is zero, infinite or NaN.
  if (x === 0 || y === 0 || !Number.isFinite(x) || !Number.isFinite(y)) return x ** y;
  if (y === 1) return x;
  if (y === -1) return 1 / x;
  if (y === 2) return x * x;
  if (x < 0) return Number.isInteger(y) ? (y % 2 === 0 ? 1 : -1) * pow(-x, y) : Number.NaN;
  if (x === 1) return 1;
  if (y === 0.5) return Math.sqrt(x);
  const isHuge = headOf(Math.abs(y)) > 2 ** 31;
  if (isHuge && Math.abs(x - 1) > 2 ** -20) return x > 1 === y > 0 ? Number.POSITIVE_INFINITY : 0;
  const log = isHuge ? log2NearOne(x) : log2Of(x);
  const yHead = headOf(y);
  const large = yHead * log.head;
  return Number.isFinite(large) ? exp2Of(large, (y - yHead) * log.head + y * log.tail) : Math.max(0, large);
}

export const square = (x: number): number => x * x;

/** The least power of two that is at least `value`, or `ifZero` where `value` is not positive. */
export function powerOfTwoAbove(value: number, ifZero = 1): number {
  return value > 0 ? 2 ** Math.min(1023, Math.ceil(Math.log2(value))) : ifZero;
}
