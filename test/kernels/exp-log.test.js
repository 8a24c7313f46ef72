import { expect, test } from 'vitest';
import { exp, expm1, log, log1p } from '../../dist/kernels/exp-log.js';
import { seededRandom } from '../support/random.js';

test("exp and log give the bits of Node's own", () => {
  const random = seededRandom(1);
  const edges = [
    0,
    1,
    2,
    0.5,
    Math.LN2,
    709.78,
    709.79,
    745.13,
    745.14,
    Number.MIN_VALUE,
    Number.MAX_VALUE,
    1 / 0,
    0 / 0,
  ];
  const drawn = [1e-9, 1e-6, 1, 5, 750].flatMap((scale) =>
    Array.from({ length: 5000 }, () => scale * random.uniform()),
  );
  const values = [...edges, ...drawn].flatMap((value) => [value, -value]);
  expect(values.filter((x) => !Object.is(exp(x), Math.exp(x))).slice(0, 5)).toEqual([]);
  const positives = [...values, ...values.map(Math.exp)];
  expect(positives.filter((x) => !Object.is(log(x), Math.log(x))).slice(0, 5)).toEqual([]);
});

test('expm1 and log1p keep the digits of small results', () => {
  for (const x of [-1e-300, -1e-17, -1e-9, -0.3, -0.999]) {
    expect(expm1(x) / Math.expm1(x)).toBeCloseTo(1, 14);
    expect(log1p(x) / Math.log1p(x)).toBeCloseTo(1, 14);
  }
  expect([expm1(-1 / 0), log1p(-1)]).toEqual([-1, -1 / 0]);
});
