// The special functions behind p-values and likelihoods.

const STIRLING_TERMS = [1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360_360];
const MOST_TERMS = 100_000;
const TINY = 1e-300;

/** The logarithm of the gamma function, for x above 0. */
export function logGamma(x: number): number {
  // Stirling's series is exact to a double from 15 on, and smaller arguments are stepped up to there.
  let [z, stepped] = [x, 1];
  for (; z < 15; z++) stepped *= z;
  const series = STIRLING_TERMS.reduceRight((sum, term) => sum / (z * z) + term, 0) / z;
  return (z - 0.5) * Math.log(z) - z + Math.log(2 * Math.PI) / 2 + series - Math.log(stepped);
}

/** `first + a1 / (b1 + a2 / (b2 + ...))`, by Lentz's method. */
function continuedFraction(first: number, termAt: (n: number) => [a: number, b: number]): number {
  let value = first || TINY;
  for (let [n, upper, lower] = [1, value, 0]; n < MOST_TERMS; n++) {
    const [a, b] = termAt(n);
    lower = 1 / (b + a * lower || TINY);
    upper = b + a / upper || TINY;
    value *= upper * lower;
    if (Math.abs(upper * lower - 1) < 1e-15) break;
  }
  return value;
}

/** The chance that a chi-squared variable is above `statistic`. */
export function chiSquaredTail(statistic: number, freedom: number): number {
  if (!(statistic > 0)) return 1;
  const [a, x] = [freedom / 2, statistic / 2];
  const front = Math.exp(a * Math.log(x) - x - logGamma(a));
  if (x > a + 1) return front / continuedFraction(x + 1 - a, (n) => [n * (a - n), x + 2 * n + 1 - a]);
  let sum = 0;
  for (let [n, term] = [1, 1 / a]; term > 1e-17 * sum; n++) {
    sum += term;
    term *= x / (a + n);
  }
  return 1 - front * sum;
}

/** The regularized incomplete beta function. `rest` is 1 - x, which the caller knows more precisely. */
function incompleteBeta(x: number, rest: number, a: number, b: number): number {
  if (x === 0) return 0;
  if (x > (a + 1) / (a + b + 2) && rest <= (b + 1) / (a + b + 2)) return 1 - incompleteBeta(rest, x, b, a);
  const front = Math.exp(a * Math.log(x) + b * Math.log(rest) + logGamma(a + b) - logGamma(a) - logGamma(b)) / a;
  const termAt = (n: number): [number, number] => {
    const m = n >> 1;
    return [((n & 1 ? -(a + m) * (a + b + m) : m * (b - m)) * x) / ((a + n - 1) * (a + n)), 1];
  };
  return front / continuedFraction(1, termAt);
}

/** The chance that Student's t is further from 0 than `t`. With infinite `freedom`, t is a standard normal variable. */
export function twoSidedTail(t: number, freedom: number): number {
  if (freedom === Number.POSITIVE_INFINITY) return chiSquaredTail(t * t, 1);
  return incompleteBeta(freedom / (freedom + t * t), (t * t) / (freedom + t * t), freedom / 2, 0.5);
}
