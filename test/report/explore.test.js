import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { emberline, emberlineJson } from '../support/cli.js';
import { folderWith } from '../support/folders.js';
import { seededRandom } from '../support/random.js';
import { dataIn } from './support.js';

const sum = (values) => values.reduce((total, value) => total + value, 0);

function quantile(values, share) {
  const [sorted, rank] = [values.toSorted((a, b) => a - b), share * (values.length - 1)];
  return sorted[Math.floor(rank)] * (1 - (rank % 1)) + sorted[Math.ceil(rank)] * (rank % 1);
}

test('the figures and plots of a table in many files are those of all its rows, on any number of threads', async () => {
  const { uniform: random } = seededRandom(4);
  const rows = Array.from({ length: 12_000 }, (_, id) => ({
    id,
    // It grows from file to file, so that no one file tells its range.
    fare: id % 50 === 0 ? null : Number((Math.exp(random() * random() * 6) + id / 1000).toFixed(2)),
    town: `town ${Math.floor(random() * random() * 40)}`,
    tenths: Math.floor(random() * 30) / 10,
  }));
  const file = (at) =>
    `id,fare,town,tenths\n${rows
      .slice(at * 3000, (at + 1) * 3000)
      .map(Object.values)
      .join('\n')}\n`;
  const cwd = folderWith(Object.fromEntries([0, 1, 2, 3].map((at) => [`trips/${at}.csv`, file(at)])));
  const explore = (threads) =>
    emberlineJson(['explore', 'trips', '--label', 'fare', '--threads', threads, '--out', `${threads}.html`], { cwd });
  const [{ page }, other] = await Promise.all([explore('1'), explore('3')]);
  expect(readFileSync(other.page).equals(readFileSync(page))).toBe(true);
  expect(statSync(page).size).toBeLessThan(500_000);
  expect(existsSync(join(cwd, '.emberline'))).toBe(false);

  const { id, fare, town, tenths } = Object.fromEntries(dataIn(page).columns.map((column) => [column.name, column]));
  const priced = rows.filter((row) => row.fare !== null);
  const fares = priced.map((row) => row.fare);
  const mean = sum(fares) / fares.length;
  expect(fare).toMatchObject({ type: 'DOUBLE', nulls: 240, distinct: new Set(fares).size, isDistinctExact: true });
  expect(fare.spread).toMatchObject({
    min: Math.min(...fares),
    max: Math.max(...fares),
    mean: expect.closeTo(mean, 9),
  });
  expect(fare.spread.deviation).toBeCloseTo(
    Math.sqrt(sum(fares.map((each) => (each - mean) ** 2)) / (fares.length - 1)),
    9,
  );
  expect(Math.abs(fares.filter((each) => each < fare.spread.median).length / fares.length - 0.5)).toBeLessThan(0.005);
  expect(id.isDistinctExact).toBe(false);
  expect(Math.abs(id.distinct / 12_000 - 1)).toBeLessThan(0.05);

  expect(sum(fare.chart.counts) + fare.chart.outside).toBe(fares.length);
  expect(tenths.chart.x).toMatchObject({ start: 0, step: 0.1, count: 30 });
  expect(tenths.chart.counts).toEqual(
    tenths.chart.counts.map((_, at) => rows.filter((row) => row.tenths === at / 10).length),
  );

  const inTown = (name) => rows.filter((row) => row.town === name).length;
  const { values } = town.chart.x;
  const counts = [...new Set(rows.map((row) => row.town))].map(inTown).sort((a, b) => b - a);
  expect(values.map(inTown)).toEqual(counts.slice(0, 10));
  expect(town.chart.counts).toEqual([...counts.slice(0, 10), sum(counts.slice(10)), 0]);

  expect(town.againstLabel.boxes).toHaveLength(11);
  for (const box of town.againstLabel.boxes) {
    const isIn = (row) => (box.category < 10 ? row.town === values[box.category] : !values.includes(row.town));
    const own = priced.filter(isIn).map((row) => row.fare);
    const [q1, median, q3] = [0.25, 0.5, 0.75].map((share) => quantile(own, share));
    expect(box).toMatchObject({ rows: own.length, low: Math.min(...own) });
    for (const [name, exact] of Object.entries({ q1, median, q3 }))
      expect(Math.abs(box[name] - exact)).toBeLessThan(0.01 * (q3 - q1));
    expect(box.outliers.at(-1)).toBe(Math.max(...own));
  }

  const { cells, means, outside } = tenths.againstLabel;
  expect(sum(cells.map((cell) => cell[2])) + outside).toBe(fares.length);
  expect(means).toHaveLength(30);
  for (const [bin, found] of means) {
    const own = priced.filter((row) => row.tenths === bin / 10).map((row) => row.fare);
    expect(found).toBeCloseTo(sum(own) / own.length, 8);
  }
});

test("a pipeline's step may hold any type, any name and any extreme, or no rows", async () => {
  const sql = `SELECT n AS c0, n % 2 = 0 AS identity, n::HUGEINT << 100 AS "a""b", (n / 4)::DECIMAL(9, 2) AS m1, [n, 1] AS list,
    {'x': n} AS struct, NULL::DOUBLE AS nothing, 1e18 + n % 2 AS flat, n * 1e-310 AS tiny, INTERVAL (n) DAY AS wait, chr(0) || n % 2 AS nul,
    ['nan', 'inf', '1.7e308', '1.5'][n % 4 + 1]::DOUBLE AS odd, if(n = 0, 'infinity', DATE '2024-01-01' + n::INT) AS day,
    TIMESTAMPTZ '2024-01-01 05:00:00+00' + INTERVAL (n) HOUR AS instant FROM numbers`;
  const pipeline = {
    sources: { numbers: { path: 'n.csv' } },
    etl: [
      { name: 'all types', sql },
      { name: 'none', sql: 'FROM "all types" WHERE false' },
    ],
    timeZone: 'America/New_York',
  };
  const numbers = Array.from({ length: 40 }, (_, n) => n).join('\n');
  const cwd = folderWith({ 'n.csv': `n\n${numbers}\n`, 'p.json': JSON.stringify(pipeline) });
  const [full, empty] = await Promise.all(
    [['all types'], []].map((step) => emberlineJson(['explore', 'p.json', ...step, '--label', 'identity'], { cwd })),
  );
  expect(full).toMatchObject({ page: join(cwd, 'p-all-types-explored.html'), rows: 40 });
  expect(Object.fromEntries(full.columns.map((column) => [column.name, column]))).toMatchObject({
    c0: { distinct: 40, spread: { min: 0, median: 19.5, max: 39 } },
    m1: { spread: { max: 9.75 } },
    list: { distinct: 40 },
    nul: { distinct: 2 },
    nothing: { nulls: 40, distinct: 0 },
    odd: { notFinite: 30, spread: { min: 1.5, max: 1.5 } },
    day: { notFinite: 1, spread: { min: Date.UTC(2024, 0, 2) } },
    instant: { spread: { min: Date.UTC(2024, 0, 1) } },
  });
  for (const { name, chart, nulls, notFinite } of dataIn(full.page).columns.filter((column) => column.chart)) {
    const drawn = chart.type === 'bar' ? 40 : 40 - nulls - notFinite;
    expect([name, sum(chart.counts) + (chart.outside ?? 0)]).toEqual([name, drawn]);
  }
  expect(empty).toMatchObject({ rows: 0, columns: expect.objectContaining({ length: 14 }) });
});

test('a wrong label, output or plot is refused by name, and the data is left alone', async () => {
  const pipeline = { sources: { t: { path: 't.csv' } }, plots: [{ type: 'scatter', x: 'town', y: 'fare' }] };
  const cwd = folderWith({ 't.csv': 'town,fare\na,1\n', 'p.json': JSON.stringify(pipeline) });
  const cases = [
    [['explore', 't.csv', '--label', 'far'], /--label needs the column "far".*Did you mean "fare"/],
    [['explore', 't.csv', '--out', 't.csv'], /End its name in \.html/],
    [['check', 'p.json'], /scatter plot needs a number or a time as x, but "town" is VARCHAR/],
    [['check', 'p.json', '--set', 'plots=[{type: box, x: town}]'], /needs two columns/],
  ];
  for (const [args, message] of cases) {
    const { code, stderr } = await emberline(args, { cwd });
    expect([code > 0, stderr]).toEqual([true, expect.stringMatching(message)]);
  }
  expect(readFileSync(join(cwd, 't.csv'), 'utf8')).toBe('town,fare\na,1\n');
});
