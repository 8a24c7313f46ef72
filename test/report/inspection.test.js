import { join } from 'node:path';
import { expect, test } from 'vitest';
import { figure } from '../../apps/report/format.js';
import { shortenedAll } from '../../apps/report/names.js';
import { curvesOfEveryClass, operatingPoints } from '../../apps/report/run/operating-points.js';
import { run } from '../../dist/apps/library/index.js';
import { emberlineJson } from '../support/cli.js';
import { folderWith } from '../support/folders.js';
import { metricsFor } from '../support/metrics.js';
import { seededRandom } from '../support/random.js';
import { dataIn } from './support.js';

const sum = (values) => values.reduce((total, value) => total + value, 0);

test('partial dependence has the slope of a linear model, and each segment has its own error', async () => {
  // Each x comes twice in each shop, with errors that cancel, so the fit is exact: 3x, and 10 more in shop b.
  const rows = Array.from({ length: 200 }, (_, row) => {
    const [x, isB, sign] = [row >> 2, row % 2, row & 2 ? 1 : -1];
    return [x, 'ab'[isB], 3 * x + 10 * isB + sign * (isB ? 4 : 1)];
  });
  const folder = folderWith({ 't.csv': `x,shop,y\n${rows.join('\n')}\n` });
  const pipeline = {
    sources: { t: { path: join(folder, 't.csv') } },
    model: { type: 'LinearRegression', labelCol: 'y' },
  };
  const { inspection } = dataIn((await run(pipeline, { store: join(folder, 'store'), threads: 1 })).report);
  const [x, shop] = inspection.columns;
  expect(inspection).toMatchObject({ rows: 200, error: expect.closeTo(2.5, 4) });
  expect(shop.segments).toMatchObject([
    { value: 'a', rows: 100, error: expect.closeTo(1, 4), actual: 73.5 },
    { value: 'b', rows: 100, error: expect.closeTo(4, 4), predicted: expect.closeTo(83.5, 4) },
  ]);
  const rises = ({ dependence: { means } }) => means[0].map((mean) => mean - means[0][0]);
  expect(rises(shop)).toEqual([0, expect.closeTo(10, 4)]);
  expect(rises(x)).toEqual(x.dependence.values.map((value, _, [first]) => expect.closeTo(3 * (value - first), 3)));
});

test('for either of two classes, every stop of the slider agrees with a count of the rows', () => {
  const { uniform, integer } = seededRandom(6);
  const second = Float64Array.from({ length: 3000 }, () => (1 + integer(1023)) / 1024);
  const labels = second.map((probability) => Number(uniform() < probability));
  const probabilities = [second.map((probability) => 1 - probability), second];
  const { summarize, evaluation } = metricsFor(probabilities);
  const scores = { probabilities, prediction: second.map((probability) => Number(probability > 0.5)) };
  const page = {
    ...evaluation(summarize({ scores, labels, weights: null })),
    classes: [0, 1],
    settings: {},
    model: {},
  };
  for (const curves of curvesOfEveryClass(page)) {
    for (const { threshold, isStrict, truePositives, falsePositives } of operatingPoints(page, curves)) {
      const own = probabilities[curves.classIndex];
      const taken = labels.filter((_, row) => threshold !== null && own[row] >= threshold + (isStrict ? 1e-9 : -1e-9));
      const found = taken.filter((label) => label === curves.classIndex).length;
      expect([truePositives, falsePositives]).toEqual(
        [found, taken.length - found].map((count) => expect.closeTo(count, 6)),
      );
    }
  }
});

test('a year has no comma, and a larger number has', () => {
  expect([1990, 1985.25, 19_900].map((value) => figure(value, 6))).toEqual(['1990', '1985.25', '19,900']);
});

test('names that differ in the middle, at the end or in both stay different when shortened', () => {
  const names = ['north', 'south'].flatMap((side) =>
    [1, 2].map((number) => `sensor_reading_taken_at_the_${side}_gate_of_the_main_plant_number_${number}`),
  );
  const shown = shortenedAll(names, 22);
  expect(new Set(shown).size).toBe(4);
  for (const name of shown) expect(name).toSatisfy((text) => text.length <= 22 && text.startsWith('sen'));
});

test("explore shows the label of a number's missing rows, and the values of a column that is mostly zero", async () => {
  const rows = Array.from({ length: 1000 }, (_, row) => [
    row % 10 === 0 ? '' : row / 8,
    row < 30 ? 500 + row : 0,
    row % 10 === 0,
  ]);
  const cwd = folderWith({ 't.csv': `income,refund,late\n${rows.join('\n')}\n` });
  const { page } = await emberlineJson(['explore', 't.csv', '--label', 'late', '--threads', '1'], { cwd });
  const { income, refund } = Object.fromEntries(dataIn(page).columns.map((column) => [column.name, column]));
  expect(income.groupsAgainstLabel.cells).toEqual([
    [0, 0, 900],
    [2, 1, 100],
  ]);
  expect(refund.usual).toEqual({ value: 0, rows: 970 });
  expect(sum(refund.chart.counts)).toBe(30);
  expect(refund.againstLabel.boxes).toMatchObject([{ rows: 27 }, { rows: 3, median: 510 }]);
  expect(refund.groupsAgainstLabel.cells).toEqual([
    [0, 0, 873],
    [0, 1, 97],
    [1, 0, 27],
    [1, 1, 3],
  ]);
});
