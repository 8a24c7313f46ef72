import { square } from '../pow.js';

/** The Gauss-Legendre rule on [0, 1]. It integrates polynomials of a degree below `2 * count` exactly. */
export function gaussLegendre(count: number): { point: number; weight: number }[] {
  return Array.from({ length: count }, (_, index) => {
    // Engines differ in the last bit of a cosine, and rounding it keeps that out of the result.
    let root = Math.fround(Math.cos((Math.PI * (index + 0.75)) / (count + 0.5)));
    // From that guess Newton's method doubles the digits each time.
    for (let round = 0; round < 6; round++) {
      const { value, slope } = legendre(count, root);
      root -= value / slope;
    }
    return { point: (1 - root) / 2, weight: 1 / ((1 - root * root) * square(legendre(count, root).slope)) };
  });
}

function legendre(degree: number, x: number): { value: number; slope: number } {
  let [before, value] = [1, x];
  for (let n = 2; n <= degree; n++) [before, value] = [value, ((2 * n - 1) * x * value - (n - 1) * before) / n];
  return { value, slope: (degree * (x * value - before)) / (x * x - 1) };
}
