import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { fitLinear, largestGap, oneHot, scalar, score, sparseOfDense } from './support.js';

const fixture = JSON.parse(readFileSync(new URL('../fixtures/linear/spark.json', import.meta.url), 'utf8'));
const rows = fixture.category.length;
const blocks = [
  ...fixture.numbers.map((values) => scalar(values)),
  scalar(Array(rows).fill(7)),
  oneHot(4, fixture.category),
  sparseOfDense(fixture.counts),
];
const CLASS_COUNTS = { binary: 2, three: 3, amount: 0 };

/** Spark's two solvers of least squares have slightly different objectives, and `auto` has that of `normal`. */
function solversFor({ type, solver }) {
  if (type === 'LogisticRegression') return ['l-bfgs', 'newton'];
  return solver === 'normal' ? ['normal', 'auto'] : ['l-bfgs'];
}

const cases = fixture.fits.flatMap((fit) =>
  solversFor(fit.settings).map((solver) => [JSON.stringify({ ...fit.settings, solver }), fit]),
);

test.each(cases)("a converged fit has Spark's scores and coefficients: %s", async (json, spark) => {
  const settings = JSON.parse(json);
  const { head, warnings } = await fitLinear(
    { ...settings, maxIter: 500 },
    {
      blocks,
      labels: fixture.columns[settings.labelCol],
      weights: settings.weightCol && fixture.columns.weight,
      classCount: CLASS_COUNTS[settings.labelCol],
      pageRows: 61,
    },
  );
  expect(warnings).toEqual([]);
  const { prediction, probabilities } = score(head, blocks, rows);
  const ours = spark.scores.flatMap((_, row) =>
    (probabilities.length ? probabilities : [prediction]).map((p) => p[row]),
  );
  expect(largestGap(spark.scores.flat(), ours)).toBeLessThan(1e-4);

  const margins = head.intercepts.length;
  const coefficients = spark.coefficients.flatMap((own, k) =>
    own.map((_, slot) => (head.slots.includes(slot) ? head.coefficients[head.slots.indexOf(slot) * margins + k] : 0)),
  );
  expect(largestGap(spark.coefficients.flat(), coefficients)).toBeLessThan(1e-3);
  expect(largestGap(spark.intercepts, head.intercepts)).toBeLessThan(1e-3);
  expect(coefficients.map((value) => value === 0)).toEqual(spark.coefficients.flat().map((value) => value === 0));
});
