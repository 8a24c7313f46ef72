import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { casesIn, pickCases } from '../../bench/harness/cases.mjs';
import { areaUnderRoc } from '../../bench/harness/ours.mjs';
import { committedReports, publishedPage, withTables } from '../../bench/harness/published.mjs';
import { race } from '../../bench/harness/race.mjs';
import { fallenRatios, ratiosOf } from '../../bench/harness/ratios.mjs';
import { markdownReport } from '../../bench/harness/tables.mjs';
import { folderWith } from '../support/folders.js';

const target = { of: 'ours', over: ['a', 'b'], measure: 'seconds', atMost: 1 };
const timesOf = (times) => Object.entries(times).map(([name, seconds]) => ({ name, status: 'ran', seconds }));
const resultOf = (times, size = { rows: 10 }) => {
  const contenders = timesOf(times);
  return { name: 'fit', title: 'Fit', size, threads: 2, contenders, ratios: ratiosOf([target], contenders) };
};
const casesFrom = (source) => casesIn(join(folderWith({ 'cases.mjs': `export default ${source}` }), 'cases.mjs'));

test('a target is held against the best peer, and is not met while a peer is absent', () => {
  expect(resultOf({ ours: 3, a: 4, b: 2 }).ratios).toMatchObject([{ best: 'b', ratio: 1.5, verdict: 'missed' }]);
  expect(resultOf({ ours: 1, a: 4, b: 2 }).ratios).toMatchObject([{ ratio: 0.5, verdict: 'met' }]);
  expect(resultOf({ ours: 1, a: 4 }).ratios).toMatchObject([{ ratio: 0.25, verdict: 'incomplete' }]);
});

test('a ratio has fallen only when it is worse beyond noise on the same size', () => {
  const earlier = [resultOf({ ours: 1, a: 2, b: 2 })];
  expect(fallenRatios(earlier, [resultOf({ ours: 3, a: 4, b: 4 })]).fallen).toMatchObject([{ before: 0.5, now: 0.75 }]);
  expect(fallenRatios(earlier, [resultOf({ ours: 2.1, a: 4, b: 4 })])).toEqual({ compared: 1, fallen: [] });
  expect(fallenRatios(earlier, [resultOf({ ours: 9, a: 1, b: 1 }, { rows: 20 })]).compared).toBe(0);
});

test('the rendered tables show a case once, from its latest file, losses included', () => {
  const report = (result) => ({ tier: 'full', hardware: { cores: 2 }, versions: {}, results: [result] });
  const text = markdownReport([resultOf({ ours: 1, a: 2, b: 2 }), resultOf({ ours: 3, a: 2, b: 2 })].map(report));
  expect(text.match(/^\| Fit .*/gm)).toEqual([
    '| Fit | 2 | time, ours over a (the best of a, b) | 1.5 | at most 1: missed |',
  ]);
});

test('a marked table is replaced by the newest figures, with a miss in bold', () => {
  const report = (date, seconds) => {
    const result = resultOf({ ours: seconds, a: 2, b: 4 });
    const contenders = result.contenders.map((one) => ({ ...one, times: [1, 2, 3], quality: { area: 0.75 } }));
    return { date, results: [{ ...result, contenders }] };
  };
  const page = 'Before\n\n<!-- ratios: fit -->\n\n| Old |\n| --- |\n\nAfter\n';
  expect(withTables(page, [report('2026-02-01', 3), report('2026-01-01', 1)]).split('\n')).toEqual([
    'Before',
    '',
    '<!-- ratios: fit -->',
    '',
    '| Case | Size | Emberline | Compared with | Ratio | Target | Runs | Quality |',
    '| --- | --- | --- | --- | --- | --- | --- | --- |',
    '| `fit` | rows 10 | 3 s (ours) | a, 2 s | **1.5** | 1 | 3 | area 0.75, 0.75 |',
    '',
    'After',
    '',
  ]);
  expect(() => withTables(page, [])).toThrow('has the case "fit"');
});

test('the published tables are those of the committed results (`npm run bench -- docs` makes them)', () => {
  const page = readFileSync(publishedPage, 'utf8');
  expect(page).toBe(withTables(page, committedReports()));
});

test('a race repeats all runs under a minute equally, runs a report once, and outlives a contender that fails', async () => {
  vi.spyOn(console, 'error').mockImplementationOnce(() => {});
  const [benchCase] = await casesFrom(`[{ name: 'x', title: 'X', contenders: {
    timed: { run: ({ threads }) => ({ seconds: 2.5 * threads }) },
    quick: { run: () => ({ seconds: 1 }) },
    slow: { run: () => ({ seconds: 61 }) },
    counted: { run: ({ size }) => ({ counts: { bytes: size.rows } }) },
    broken: { command: () => [process.execPath, '-e', 'process.exit(3)'] } } }]`);
  const { contenders } = await race(benchCase, { size: { rows: 50 }, threads: 2 });
  expect(contenders).toMatchObject([
    { times: [5, 5, 5], rowsPerSecond: 10 },
    { times: [1, 1, 1] },
    { times: [61] },
    { times: [], counts: { bytes: 50 } },
    { status: 'failed', note: 'ended with exit code 3' },
  ]);
});

test('a misspelt contender or case is an error', async () => {
  await expect(casesFrom(`[{ name: 'x', title: 'X', contenders: {}, targets: [{ over: 'y' }] }]`)).rejects.toThrow(
    'a target names',
  );
  expect(() => pickCases([], ['boost'], 'quick')).toThrow('no case "boost"');
});

test('the area under ROC is the share of pairs in order, with a tie as half', () => {
  expect(areaUnderRoc([0, 0, 1, 1], [0.1, 0.4, 0.4, 0.8])).toBe(3.5 / 4);
});
