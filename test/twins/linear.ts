// Plain versions of the linear kernels, on dense rows. They are the oracle for tests, and nothing else.

export interface Row {
  /** With a 1 in front, for the intercept. */
  x: number[];
  label: number;
  weight: number;
}

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);
const dot = (a: number[], b: number[]): number => sum(a.map((value, at) => value * b[at]));

/** A row's loss, with its first and second derivatives over the margins. */
function lossOf(link: string, margins: number[], label: number): [number, number[], number[][]] {
  if (link === 'identity') return [(margins[0] - label) ** 2 / 2, [margins[0] - label], [[1]]];
  const all = link === 'logistic' ? [0, margins[0]] : margins;
  const largest = Math.max(...all);
  const normaliser = largest + Math.log(sum(all.map((margin) => Math.exp(margin - largest))));
  const classes = link === 'logistic' ? [1] : [...all.keys()];
  const p = all.map((margin) => Math.exp(margin - normaliser));
  return [
    normaliser - all[label],
    classes.map((k) => p[k] - Number(k === label)),
    classes.map((k) => classes.map((l) => p[k] * (Number(k === l) - p[l]))),
  ];
}

export function linearSums(link: string, coefficients: number[][], rows: Row[]) {
  const terms = rows.map(({ x, label }) => {
    const margins = coefficients.map((own) => dot(own, x));
    return lossOf(link, margins, label);
  });
  const over = (term: (x: number[], at: number) => number): number =>
    sum(rows.map(({ x, weight }, at) => weight * term(x, at)));
  return {
    weight: over(() => 1),
    loss: over((_, at) => terms[at][0]),
    gradient: (k: number, i: number): number => over((x, at) => terms[at][1][k] * x[i]),
    hessian: (k: number, l: number, i: number, j: number): number => over((x, at) => terms[at][2][k][l] * x[i] * x[j]),
  };
}

export function moments(values: number[], weights: number[]): { mean: number; spread: number } {
  const mean = dot(values, weights) / sum(weights);
  return { mean, spread: sum(values.map((value, at) => weights[at] * (value - mean) ** 2)) };
}

/** The direction of L-BFGS, from the inverse Hessian written out in full. */
export function lbfgsDirection(pairs: { step: number[]; change: number[] }[], gradient: number[]): number[] {
  const newest = pairs.at(-1);
  const guess = newest ? dot(newest.step, newest.change) / dot(newest.change, newest.change) : 1;
  let inverse = gradient.map((_, i) => gradient.map((_slope, j) => (i === j ? guess : 0)));
  for (const { step: s, change: y } of pairs) {
    const hy = inverse.map((row) => dot(row, y));
    const sy = dot(s, y);
    inverse = inverse.map((row, i) =>
      row.map((cell, j) => cell + ((sy + dot(y, hy)) * s[i] * s[j]) / sy ** 2 - (hy[i] * s[j] + s[i] * hy[j]) / sy),
    );
  }
  return inverse.map((row) => -dot(row, gradient));
}
