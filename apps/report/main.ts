// The script of every page. It runs in the browser, on the data that data/report/html.ts puts after it.

import type { ReportPage } from '../../spec/report/pages.js';
import { comparePage } from './compare.js';
import { type Child, element, heading, link } from './dom.js';
import { explorePage } from './explore.js';
import { modelsPage, runsPage } from './lists.js';
import { runPage } from './run/index.js';

const TITLES = {
  run: 'Run report',
  explore: 'Data summary',
  runs: 'Runs',
  models: 'Models',
  compare: 'Comparison',
  problem: 'Problem',
};

function contentOf(page: ReportPage): Child[] {
  if (page.page === 'run') return runPage(page);
  if (page.page === 'explore') return explorePage(page);
  if (page.page === 'compare') return comparePage(page, page.root);
  const { root = '' } = page;
  if (page.page === 'problem') {
    const title = page.status === 404 ? 'There is no such page' : 'This page cannot be shown';
    const lists = element(
      'p',
      'Go to the ',
      link(`${root}runs`, 'list of runs'),
      ' or the ',
      link(`${root}models`, 'list of models'),
      '.',
    );
    return [heading(title, false, [page.message]), lists];
  }
  return page.page === 'runs' ? runsPage(page, root) : modelsPage(page, root);
}

function navigation({ page, root }: ReportPage): Child[] {
  if (root === undefined) return [element('span.muted', TITLES[page])];
  return (['runs', 'models'] as const).map((list) =>
    Object.assign(link(root + list, TITLES[list]), { ariaCurrent: list === page ? 'page' : null }),
  );
}

const page = JSON.parse(document.getElementById('data')?.textContent ?? '') as ReportPage;
document.title = ['name' in page && page.name, TITLES[page.page], 'Emberline'].filter(Boolean).join(' · ');
document.body.ariaBusy = 'false';
document.body.append(
  element('header', element('div', element('span.brand', 'Emberline'), ...navigation(page))),
  element('main', ...contentOf(page)),
);
