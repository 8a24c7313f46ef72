// Plain versions of the ALS kernels. They are the oracle for tests, and nothing else.

const dot = (a, b) => a.reduce((sum, value, at) => sum + value * b[at], 0);

/** The gradient of one row's loss at `x`. `rated` lists [other, rating], and `fixed` has all the others' factors. */
export function rowGradient(x, rated, fixed, { implicitPrefs, alpha, regParam }) {
  const counted = rated.filter(([, rating]) => !implicitPrefs || rating > 0).length;
  const gradient = x.map((value) => regParam * counted * value);
  const add = (y, factor) => {
    for (const [at, value] of y.entries()) gradient[at] += factor * value;
  };
  for (const y of implicitPrefs ? fixed : []) add(y, dot(x, y));
  for (const [other, rating] of rated) {
    const [y, extra] = [fixed[other], alpha * Math.abs(rating)];
    add(y, implicitPrefs ? extra * dot(x, y) - (rating > 0 ? 1 + extra : 0) : dot(x, y) - rating);
  }
  return gradient;
}

export function topItems(query, items, excluded, top) {
  const scoreOf = (item) => item.reduce((sum, value, at) => Math.fround(sum + Math.fround(value * query[at])), 0);
  const scored = items.map((item, at) => [at, scoreOf(item)]).filter(([item]) => !excluded.includes(item));
  return scored.sort((a, b) => b[1] - a[1] || a[0] - b[0]).slice(0, top);
}
