// The served pages, used as a person would at desktop and phone width.
// With EMBERLINE_TEST_SCREENSHOTS set to a folder, each page that is visited is saved there as a picture.
import { join } from 'node:path';
import { beforeAll, describe, expect } from 'vitest';
import { run } from '../../dist/apps/library/index.js';
import { KEYS, useSite } from '../server/support.js';
import { drawn, testWithBrowser as test, useBrowser } from '../support/browser.js';
import { seededRandom } from '../support/random.js';

const LONG = ['30', '90'].map(
  (days) => `customer_account_transactions_over_the_last_${days}_days_in_the_home_currency_total`,
);
const SPARE = Array.from({ length: 11 }, (_, at) => `spare${at}`);

/** Generated payments. Fraud is likelier for large amounts, and on the web it is nearly a matter of chance. */
function paymentsCsv(year, shift) {
  const { uniform, integer } = seededRandom(year);
  const rows = Array.from({ length: 900 }, (_, row) => {
    const [amount, channel] = [Math.round(uniform() * 100), ['shop', 'phone', 'web'][row % 3]];
    const isFraud = channel === 'web' ? uniform() < 0.4 : amount + 20 * uniform() > 92;
    const others = [...LONG, ...SPARE].map(() => integer(1000) + shift);
    const day = `${year}-0${1 + integer(9)}-1${integer(10)}`;
    return [amount, channel, day, 1950 + integer(50), ...others, isFraud ? 'fraud' : 'ok'];
  });
  return `${[['amount', 'channel', 'day', 'born', ...LONG, ...SPARE, 'status'], ...rows].join('\n')}\n`;
}

const open = useBrowser();
const { folder, store, serve } = useSite({ 'old.csv': paymentsCsv(2023, 0), 'new.csv': paymentsCsv(2025, 700) });
const runs = {};
let server;

beforeAll(async () => {
  const options = { store, threads: 1, onWarning() {} };
  const sources = (file) => ({ payments: { path: join(folder, file) } });
  const model = { type: 'GBTClassifier', labelCol: 'status', positiveLabel: 'fraud', maxIter: 2, maxDepth: 1 };
  const base = {
    name: 'fraud',
    sources: sources('old.csv'),
    model,
    split: { test: 0.4 },
    promote: { alias: 'production' },
  };
  runs.first = await run(base, options);
  const etl = [{ name: 'salted', sql: "FROM payments WHERE md5('pepper-123' || channel) <> ''" }];
  const tune = { model: { maxDepth: [3], maxIter: [2, 15] }, folds: 2, metric: 'logLoss' };
  runs.tuned = await run({ ...base, etl, tune }, options);
  const score = { models: ['fraud@production'], out: join(folder, 'scored.csv') };
  runs.scored = await run({ name: 'nightly', sources: sources('new.csv'), score }, options);
  runs.unsplit = await run(
    { name: 'amounts', sources: sources('old.csv'), model: { type: 'LinearRegression', labelCol: 'amount' } },
    options,
  );
  server = await serve();
});

describe.each([
  ['desktop', { viewport: { width: 1280, height: 800 } }],
  ['phone', { viewport: { width: 360, height: 740 }, colorScheme: 'dark' }],
])('at %s width', (device, options) => {
  const { width } = options.viewport;

  async function check(page, name) {
    await drawn(page);
    const pictures = process.env.EMBERLINE_TEST_SCREENSHOTS;
    if (pictures) await page.screenshot({ path: join(pictures, `${name}-${device}.png`), fullPage: true });
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(width);
    expect(await page.locator('main').innerHTML()).not.toMatch(/NaN|undefined|pepper-123/);
  }

  async function visit(path, name) {
    const opened = await open(server.url + path, {
      ...options,
      httpCredentials: { username: '', password: KEYS.scoring },
    });
    await check(opened.page, name);
    return opened;
  }

  async function expectInView(locator) {
    const box = await locator.boundingBox();
    expect([box.x >= 0, box.x + box.width <= width]).toEqual([true, true]);
  }

  const andLoad = (page, action) => Promise.all([page.waitForEvent('load'), action()]).then(() => drawn(page));
  const cardOf = (page, title) =>
    page.locator('.card', { has: page.getByRole('heading', { name: title, exact: true }) });

  test('the list of runs marks aliases, drift and training rows, filters, and leads to a comparison', async () => {
    const { page, complaints } = await visit('/ui/runs', 'runs');
    const rows = page.locator('tbody tr');
    expect(await rows.allInnerTexts()).toEqual([
      expect.stringMatching(/amounts.*on training rows/s),
      expect.stringMatching(/nightly.*with fraud@2.*drift in 13 columns/s),
      expect.stringMatching(/version 2\s+production/),
      expect.not.stringMatching(/production|training rows/),
    ]);
    for (const text of ['version 2', runs.tuned.metrics.areaUnderROC.toFixed(4)])
      await expectInView(page.getByText(text));

    await andLoad(page, () => page.getByLabel('Show').selectOption('drifted'));
    expect(await rows.allInnerTexts()).toEqual([expect.stringContaining('nightly')]);
    await andLoad(page, () => page.getByLabel('Show').selectOption(''));
    await page.getByLabel('Find').fill('GBT fraud');
    await andLoad(page, () => page.keyboard.press('Enter'));
    expect(await rows.count()).toBe(2);
    for (const box of await page.getByRole('checkbox').all()) await box.check();
    await andLoad(page, () => page.getByRole('button', { name: 'Compare' }).click());

    await check(page, 'compare');
    const losses = [runs.first, runs.tuned].map(({ metrics }) => metrics.logLoss.toFixed(4));
    expect(await page.locator('tr', { hasText: 'Log loss' }).innerText()).toMatch(
      new RegExp(`${losses.join('\\s+')}\\s+-.*better`, 's'),
    );
    await expectInView(page.getByText('B − A'));
    expect(await page.locator('[aria-label="ROC curve"] [aria-label=line] path').count()).toBe(2);
    expect(await cardOf(page, 'Data').innerText()).toContain('The same in both');
    expect(await cardOf(page, 'Steps').innerText()).toMatch(/salted\.sql\s+–\s+set/);
    expect(await cardOf(page, 'Settings').innerText()).toMatch(/model\.maxIter\s+2\s+15/);
    expect(await page.content()).not.toContain('pepper-123');
    expect(complaints).toEqual([]);
  });

  test('the list of models filters as one types, and keeps the version and the metric in view', async () => {
    const { page } = await visit('/ui/models', 'models');
    const rows = page.locator('tbody tr');
    expect(await rows.first().innerText()).toMatch(/amounts@1.*on training rows/s);
    await page.getByLabel('Find').fill('production');
    expect(await rows.allInnerTexts()).toEqual([expect.stringMatching(/fraud@2.*drift in 13 columns/s)]);
    for (const text of ['fraud@2', runs.tuned.metrics.areaUnderROC.toFixed(4)])
      await expectInView(page.getByText(text));
  });

  test("a tuned run's threshold moves by keyboard, for either class, and its settings are the tuned ones", async () => {
    const { page, complaints } = await visit(`/ui/runs/${runs.tuned.runId}`, 'classifier');
    expect(await page.locator('.heading').innerText()).toContain('holds production');
    expect(await cardOf(page, 'Settings').innerText()).toMatch(/maxIter\s+tuned 15/);

    const counts = async () => (await page.locator('.outcomes b').allInnerTexts()).map(Number);
    const { truePositives, falseNegatives, falsePositives, trueNegatives } = runs.tuned.positive;
    const own = [truePositives, falseNegatives, falsePositives, trueNegatives];
    expect(await counts()).toEqual(own);
    await page.getByRole('slider').focus();
    await page.keyboard.press('ArrowLeft');
    const [found, , mistaken] = await counts();
    expect(found + mistaken).toBeGreaterThan(truePositives + falsePositives);
    await page.keyboard.press('Home');
    expect(await counts()).toEqual([truePositives + falseNegatives, 0, falsePositives + trueNegatives, 0]);
    await page.getByLabel('Class', { exact: true }).selectOption('ok');
    expect(await counts()).toEqual(own.toReversed());

    await page.getByLabel('Column', { exact: true }).selectOption('channel');
    const wrong = async (name) =>
      Number.parseFloat(await page.locator('.segments tr', { hasText: name }).locator('.meter').innerText());
    expect(await wrong('web')).toBeGreaterThan(2 * (await wrong('shop')));
    expect(await page.locator('[aria-label="Prediction by amount"]').count()).toBe(1);
    expect(complaints).toEqual([]);
  });

  test('a scoring run names the version and shows the drift of every column, with long names told apart', async () => {
    const { page } = await visit(`/ui/runs/${runs.scored.runId}`, 'scoring');
    expect(await page.locator('.heading').innerText()).toContain('scored with fraud@2');
    await page.getByText('3 more columns').click();
    await page.locator('[aria-label="Drift of fraud, continued"]').waitFor();
    const names = await page
      .locator('[aria-label^="Drift of"] [aria-label="y-axis tick label"] text')
      .allTextContents();
    expect(new Set(names).size).toBe(17);
    expect(names).toEqual(
      expect.arrayContaining(['day', expect.stringContaining('30'), expect.stringContaining('90')]),
    );

    const bars = page.locator('[aria-label="Drift of fraud"] [aria-label=bar] > [fill]');
    await bars.nth(names.findIndex((name) => name.includes('30'))).hover();
    const tip = page.locator('[aria-label=tip]', { hasText: 'customer_account' });
    await tip.waitFor();
    await page.evaluate(() => new Promise((resolve) => requestAnimationFrame(() => requestAnimationFrame(resolve))));
    await expectInView(tip);
  });

  test('a regressor has errors by segment', async () => {
    const { page } = await visit(`/ui/runs/${runs.unsplit.runId}`, 'regressor');
    expect(await page.locator('main').innerText()).toContain('the mean absolute error is');
  });

  test('an unknown page is a page, which leads back to the lists', async () => {
    const { page } = await visit('/no/such/page', 'unknown');
    expect(await page.locator('h1').innerText()).toBe('There is no such page');
    await andLoad(page, () => page.getByRole('link', { name: 'list of runs' }).click());
    expect(page.url()).toBe(`${server.url}/ui/runs`);
  });
});

test('a date that is only later is reported without counting as drift, and an earlier one counts', async () => {
  const dayOf = ({ scores }) => scores[0].drift.find(({ column }) => column === 'day');
  expect(dayOf(runs.scored)).toEqual({
    column: 'day',
    psi: expect.toSatisfy((psi) => psi > 1),
    drifted: false,
    isLater: true,
  });
  const etl = [{ name: 'early', sql: "SELECT * REPLACE (DATE '1970-01-01' AS day) FROM payments" }];
  const score = { models: ['amounts'], out: join(folder, 'early.csv') };
  const early = await run(
    { sources: { payments: { path: join(folder, 'old.csv') } }, etl, score },
    { store, threads: 1 },
  );
  expect(dayOf(early).drifted).toBe(true);
});

test('a failure is JSON for a program, and a page under /ui', async () => {
  expect((await server.call('GET', '/no/such/route')).json.error.code).toBe('NOT_FOUND');
  for (const [path, status] of [
    ['/ui/runs/nothing', 404],
    ['/ui/compare?a=x', 400],
  ]) {
    const answer = await server.call('GET', path);
    expect([answer.status, answer.headers.get('content-type')]).toEqual([status, 'text/html; charset=utf-8']);
  }
});
