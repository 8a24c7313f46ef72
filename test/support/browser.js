import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { testWith } from './needs.js';

const executablePath = (process.env.PATH ?? '')
  .split(delimiter)
  .flatMap((folder) => ['chromium', 'chromium-browser'].map((name) => join(folder, name)))
  .find((path) => existsSync(path));

export const testWithBrowser = testWith('chromium on the PATH', executablePath);

/** Waits until every plot of the page has been drawn. */
export const drawn = (page) => page.waitForSelector('body[aria-busy=false] main');

/**
 * One Chromium for the file's tests. `open(url, options)` gives the page once it is drawn, every request that it has
 * made, and `complaints`: all that it has logged, thrown or put in a dialog.
 */
export function useBrowser() {
  let browser;
  beforeAll(async () => {
    if (!executablePath) return;
    const { chromium } = await import('playwright-core');
    const args = ['--disable-background-networking', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'];
    browser = await chromium.launch({ executablePath, args });
  });
  afterAll(() => browser?.close());

  return async function open(url, options) {
    const page = await browser.newPage(options);
    onTestFinished(() => page.close());
    const [requests, complaints] = [[], []];
    page.on('request', (request) => requests.push(request.url()));
    page.on('console', (message) => complaints.push(message.text()));
    page.on('pageerror', (error) => complaints.push(error.stack));
    page.on('dialog', (dialog) => dialog.dismiss(complaints.push(dialog.message())));
    await page.goto(url);
    await drawn(page);
    return { page, requests, complaints };
  };
}
